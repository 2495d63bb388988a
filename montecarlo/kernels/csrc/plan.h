/* What a layered kernel is told to do. montecarlo/kernels/plan.py writes these structures.
 *
 * All state lives in one block of memory, and is named by byte offsets into it. A word holds
 * Z * pack lanes: lane t * pack + f is lane t of frame f. A word that is read rotated is
 * stored twice in a row, so that reading it from a later lane rotates it.
 */
#ifndef IB_PLAN_H
#define IB_PLAN_H

#include <stdint.h>

enum { MAX_DEGREE = 512, MAX_SETS = 4 };

enum Datapath { LOOKUP, SUM, MIN_SUM };

/* Which words are empty never depends on the data, so the plan knows it for every edge. */
enum EdgeFlag {
    HAS_SOURCE = 1,
    HAS_SAVED = 2,
    HAS_REPLY = 4,
    WRITES = 8,        /* not a leaf */
    DECIDES = 16,      /* the column's last edge in this sweep */
    TURNS = 32,        /* gathers for the next sweep */
    PLAIN_READ = 64,   /* has a source and a saved word, writes, and does not turn */
    PLAIN_WRITE = 128, /* has a source and a reply, writes, and neither decides nor turns */
    LACKS = 256,       /* a layer's last edge, which check 0 does not have */
};

typedef struct {
    int32_t source; /* into the column's running word or posterior, at the first lane to read */
    int32_t saved;  /* the edge's own word */
    int32_t target; /* where the column's new word goes, in this edge's rotation */
    int32_t flags;
} Edge;

/* Where `Batch.is_empty` speaks of an edge's words. It lists the channel word of each sent column,
 * then the running word of each core column, then the saved word of each edge. */
typedef struct {
    int32_t source, saved, column;
} Slots;

typedef struct {
    int32_t source, target, lanes, from_set;
} Alignment;

typedef struct {
    int32_t offset, rotation;
} Place;

typedef struct {
    const Alignment *alignments; /* done before the first layer */
    const int32_t *degrees;
    const Edge *edges;
    const Place *decisions; /* of each core column */
    const Slots *slots;     /* of each edge */
    int32_t alignment_count, layers, set;
    int32_t deciding_layers, all_decided; /* the stop rule's columns, within that many layers */
} Sweep;

/* One table set. Grids are indexed by two whole labels, and maps by a label's low four bits. */
typedef struct {
    uint8_t extrinsic[32][32], gather[32][32];
    uint8_t check[32][32], check_swapped[32][32];
    uint8_t after_strongest[16], before_strongest[16]; /* the check table's last row and column */
    uint8_t running_to_check[16], check_to_running[16], from_earlier[MAX_SETS][16];
    uint8_t bounds[16], steps[16]; /* a size above bounds[m] has at least magnitude m */
    uint8_t magnitudes[128];       /* of each posterior, by its low seven bits */
    /* If no threshold is above 30, how many a size reaches among 1 to 15, and among 16 to 30. */
    uint8_t reached[2][16];
} TableSet;

typedef struct {
    int32_t column, shift;
} Circulant;

typedef struct {
    const Sweep *sweeps;
    const TableSet *sets;
    const uint8_t *start;          /* what each channel label becomes */
    const int32_t *channel_words;  /* of each sent column */
    const int32_t *core_degrees;   /* the stop rule's layers... */
    const Circulant *core_edges;   /* ...with shifts in lanes */
    const int32_t *core_lacks;     /* whether check 0 of each is without the last edge */
    const int32_t *output_columns;
    const int8_t (*soft_tables)[32][32]; /* of each stage: a deciding edge's LLR, by its two labels */
    int32_t set_count, label_count, sent_columns, core_layers, output_count;
    int32_t datapath, bits, posterior_bits, saturated_from, offset, strongest;
    int32_t is_lean; /* `rest` never overflows seven bits, and no threshold is above 30 */
    int32_t z, pack, decision_distance; /* from an edge's target to its decisions */
    int32_t core_columns, checked_columns; /* the stop rule knows only the first ones */
    int32_t both_ways;
    /* From an edge's target to its soft word; 0 if none is wanted. `lookup` keeps the sent label
     * there, and the reply `decision_distance` further on. */
    int32_t soft_distance;
    int32_t first_check; /* a word with all bits set in the lanes of check 0, and no others */
} Plan;

typedef struct {
    const uint8_t *labels; /* frames x sent columns x Z */
    uint8_t *memory;       /* aligned to 64 bytes, and at first zero but for `first_check` */
    uint8_t *bits;         /* frames x output columns x Z; with `soft_distance`, signed LLRs */
    int32_t *iterations;
    uint8_t *converged;
    const uint8_t *empty; /* frames x sent columns, or NULL if the plan knows them all */
    uint8_t *is_empty;    /* this and the next two are room for empty.h */
    Edge *spare_edges;
    Place *spare_decisions;
    int32_t frames, limit, early_stop;
} Batch;

#define INLINE static inline __attribute__((always_inline))

#endif
