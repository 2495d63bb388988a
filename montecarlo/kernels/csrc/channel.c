/* Channel labels drawn straight from their probabilities, and the count of wrong bits.
 *
 * Sent bits come as planes: bit f % 8 of planes[f / 8][i] is bit i of frame f. The generator is
 * 16 interleaved streams of Blackman and Vigna's xoshiro128++, the same on every processor.
 */
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

enum { STREAMS = 16, RUN = 256 };

/* Half of the streams. With AVX2, compilers would take a vector of all of them apart in memory. */
typedef uint32_t Words __attribute__((vector_size(2 * STREAMS)));

typedef struct {
    Words s0[2], s1[2], s2[2], s3[2];
} Generator;

typedef struct {
    const uint32_t *seed; /* 4 x STREAMS */
    const uint8_t *planes;
    uint8_t *labels;      /* frames x length */
    int32_t frames, length;
} Draw;

/* Fill `out` with at least `count` numbers, and at most RUN. */
INLINE void generate(Generator *g, uint32_t *out, int count)
{
    for (int i = 0; i < count; i += STREAMS)
#pragma GCC unroll 2
        for (int h = 0; h < 2; h++) {
            Words sum = g->s0[h] + g->s3[h], shifted = g->s1[h] << 9;
            Words result = (sum << 7 | sum >> 25) + g->s0[h];
            g->s2[h] ^= g->s0[h];
            g->s3[h] ^= g->s1[h];
            g->s1[h] ^= g->s2[h];
            g->s0[h] ^= g->s3[h];
            g->s2[h] ^= shifted;
            g->s3[h] = g->s3[h] << 11 | g->s3[h] >> 21;
            memcpy(out + i + h * STREAMS / 2, &result, sizeof result);
        }
}

/* Count the bounds that each number reaches. They are a search tree: node n has the children 2n
 * and 2n + 1, from node 1. The count is written with `outcomes` added to it. */
typedef void Rank(const uint32_t *tree, int outcomes, const uint32_t *numbers, int count,
                  uint8_t *ranks);

static void rank_portable(const uint32_t *tree, int outcomes, const uint32_t *numbers, int count,
                          uint8_t *ranks)
{
    for (int i = 0; i < count; i++) {
        unsigned node = 1;
        for (int width = 1; width < outcomes; width *= 2)
            node = 2 * node + (numbers[i] >= tree[node]);
        ranks[i] = (uint8_t)node;
    }
}

INLINE void draw_bpsk(const Draw *draw, const uint32_t *tree, int outcomes, Rank *rank)
{
    Generator generator;
    memcpy(&generator, draw->seed, sizeof generator);
    uint8_t sign = (uint8_t)(outcomes / 2), magnitude = sign - 1;
    _Alignas(64) uint32_t numbers[RUN] = {0};
    _Alignas(64) uint8_t ranks[RUN];
    long length = draw->length;
    for (long frame = 0; frame < draw->frames; frame++) {
        uint8_t bit = (uint8_t)(1 << frame % 8);
        for (long start = 0; start < length; start += RUN) {
            int count = length - start < RUN ? (int)(length - start) : RUN;
            const uint8_t *restrict plane = draw->planes + frame / 8 * length + start;
            uint8_t *restrict labels = draw->labels + frame * length + start;
            generate(&generator, numbers, count);
            rank(tree, outcomes, numbers, count, ranks);
            /* Ranks ascend with the LLR of a sent 0; a sent 1 mirrors them. */
            for (int i = 0; i < count; i++) {
                uint8_t flipped = ranks[i] & sign ? sign : sign | magnitude;
                uint8_t label = (ranks[i] & (sign | magnitude)) ^ flipped;
                labels[i] = label ^ (plane[i] & bit ? sign : 0);
            }
        }
    }
}

#if defined(__x86_64__)

/* Each rank function searches this many vectors side by side, to hide the wait at each level. */
enum { VECTORS = 4 };

__attribute__((target("avx2"))) INLINE __m256i bounds_avx2(const uint32_t *tree, int width,
                                                           __m256i nodes)
{
    if (width > 16)
        return _mm256_i32gather_epi32((const int *)tree, nodes, 4);
    const float *level = (const float *)tree + (width & 24);
    __m256 low = _mm256_loadu_ps(level);
    if (width == 1)
        return _mm256_set1_epi32((int)tree[1]);
    /* A permute within halves is the faster one, and serves a level of up to four nodes. */
    if (width <= 4)
        return _mm256_castps_si256(_mm256_permutevar_ps(
            _mm256_broadcast_ps((const __m128 *)(level + (width & 4))), nodes));
    __m256 found = _mm256_permutevar8x32_ps(low, nodes);
    if (width == 16)
        found = _mm256_blendv_ps(found, _mm256_permutevar8x32_ps(_mm256_loadu_ps(level + 8), nodes),
                                 _mm256_castsi256_ps(_mm256_slli_epi32(nodes, 28)));
    return _mm256_castps_si256(found);
}

__attribute__((target("avx2"))) static void
rank_avx2(const uint32_t *tree, int outcomes, const uint32_t *numbers, int count, uint8_t *ranks)
{
    const __m256i one = _mm256_set1_epi32(1);
    for (int i = 0; i < count; i += 8 * VECTORS) {
        __m256i nodes[VECTORS] = {one, one, one, one};
#pragma GCC unroll 7
        for (int width = 1; width <= 64; width *= 2) {
            if (width == outcomes)
                break;
#pragma GCC unroll 4
            for (int v = 0; v < VECTORS; v++) {
                __m256i number = _mm256_loadu_si256((const __m256i *)(numbers + i + 8 * v));
                __m256i larger = _mm256_max_epu32(number, bounds_avx2(tree, width, nodes[v]));
                nodes[v] = _mm256_sub_epi32(_mm256_add_epi32(nodes[v], nodes[v]),
                                            _mm256_cmpeq_epi32(larger, number));
            }
        }
        __m256i packed = _mm256_packus_epi16(_mm256_packus_epi32(nodes[0], nodes[1]),
                                             _mm256_packus_epi32(nodes[2], nodes[3]));
        __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
        _mm256_storeu_si256((__m256i *)(ranks + i), _mm256_permutevar8x32_epi32(packed, order));
    }
}

__attribute__((target("avx512bw"))) static void
rank_avx512(const uint32_t *tree, int outcomes, const uint32_t *numbers, int count, uint8_t *ranks)
{
    const __m512i one = _mm512_set1_epi32(1);
    for (int i = 0; i < count; i += 16 * VECTORS) {
        __m512i nodes[VECTORS] = {one, one, one, one};
#pragma GCC unroll 7
        for (int width = 1; width <= 64; width *= 2) {
            if (width == outcomes)
                break;
            __m512i low = _mm512_loadu_si512(tree + (width & 32));
            __m512i high = _mm512_loadu_si512(tree + (width & 32) + 16);
#pragma GCC unroll 4
            for (int v = 0; v < VECTORS; v++) {
                __m512i bound, doubled = _mm512_slli_epi32(nodes[v], 1);
                if (width <= 8)
                    bound = _mm512_permutexvar_epi32(nodes[v], low);
                else if (width <= 32)
                    bound = _mm512_permutex2var_epi32(low, nodes[v], high);
                else
                    bound = _mm512_i32gather_epi32(nodes[v], tree, 4);
                __m512i number = _mm512_loadu_si512(numbers + i + 16 * v);
                __mmask16 reached = _mm512_cmpge_epu32_mask(number, bound);
                nodes[v] = _mm512_mask_or_epi32(doubled, reached, doubled, one);
            }
        }
        __m512i packed = _mm512_packus_epi16(_mm512_packus_epi32(nodes[0], nodes[1]),
                                             _mm512_packus_epi32(nodes[2], nodes[3]));
        __m512i order = _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
        _mm512_storeu_si512(ranks + i, _mm512_permutexvar_epi32(order, packed));
    }
}

__attribute__((target("avx2"))) static void
draw_bpsk_avx2(const Draw *draw, const uint32_t *tree, int outcomes)
{
    draw_bpsk(draw, tree, outcomes, rank_avx2);
}

__attribute__((target("avx512bw"))) static void
draw_bpsk_avx512(const Draw *draw, const uint32_t *tree, int outcomes)
{
    draw_bpsk(draw, tree, outcomes, rank_avx512);
}

#endif

/* `tree` has 128 entries. `level` is at most ib_cpu_level(), and changes only the speed. */
void ib_draw_bpsk(const Draw *draw, const uint32_t *tree, int outcomes, int level)
{
#if defined(__x86_64__)
    if (level > 0) {
        (level > 1 ? draw_bpsk_avx512 : draw_bpsk_avx2)(draw, tree, outcomes);
        return;
    }
#endif
    (void)level;
    draw_bpsk(draw, tree, outcomes, rank_portable);
}

/* A bit is flipped if its number is below `flipping`. Every label has the same magnitude. */
INLINE void draw_bsc(const Draw *draw, uint32_t flipping, uint8_t magnitude, uint8_t sign)
{
    Generator generator;
    memcpy(&generator, draw->seed, sizeof generator);
    _Alignas(64) uint32_t numbers[RUN];
    long length = draw->length;
    for (long frame = 0; frame < draw->frames; frame++) {
        uint8_t bit = (uint8_t)(1 << frame % 8);
        for (long start = 0; start < length; start += RUN) {
            int count = length - start < RUN ? (int)(length - start) : RUN;
            const uint8_t *restrict plane = draw->planes + frame / 8 * length + start;
            uint8_t *restrict labels = draw->labels + frame * length + start;
            generate(&generator, numbers, count);
            for (int i = 0; i < count; i++) {
                uint8_t sent = plane[i] & bit ? sign | magnitude : magnitude;
                labels[i] = sent ^ (numbers[i] < flipping ? sign : 0);
            }
        }
    }
}

#if defined(__x86_64__)

__attribute__((target("avx2"))) static void draw_bsc_avx2(const Draw *draw, uint32_t flipping,
                                                          uint8_t magnitude, uint8_t sign)
{
    draw_bsc(draw, flipping, magnitude, sign);
}

__attribute__((target("avx512bw"))) static void draw_bsc_avx512(const Draw *draw, uint32_t flipping,
                                                                uint8_t magnitude, uint8_t sign)
{
    draw_bsc(draw, flipping, magnitude, sign);
}

#endif

/* `sign` is a label's sign bit. `level` is at most ib_cpu_level(), and changes only the speed. */
void ib_draw_bsc(const Draw *draw, uint32_t flipping, int magnitude, int sign, int level)
{
#if defined(__x86_64__)
    if (level > 0) {
        (level > 1 ? draw_bsc_avx512 : draw_bsc_avx2)(draw, flipping, (uint8_t)magnitude,
                                                      (uint8_t)sign);
        return;
    }
#endif
    (void)level;
    draw_bsc(draw, flipping, (uint8_t)magnitude, (uint8_t)sign);
}

/* One axis of a QAM symbol. The received values are cut into cells that share all their labels. */
typedef struct {
    const uint32_t *ends;   /* levels x cells: the last number that falls in each cell */
    const uint16_t *guide;  /* levels x 1024: the first cell for a number's top ten bits */
    const uint64_t *labels; /* of each cell, in every second byte */
    int32_t cells, symbol_bits;
} Axis;

/* `bits` holds the axis's sent bits in bytes 0, 2, 4 and 6. */
INLINE uint64_t draw_axis(const Axis *axis, uint64_t bits, uint32_t number)
{
    long level = (long)((bits & 0x0001000100010001) * 0x0001000200040008 >> 48);
    long cell = axis->guide[level * 1024 + (number >> 22)];
    while (number > axis->ends[level * axis->cells + cell])
        cell++;
    return axis->labels[cell];
}

/* The length is whole symbols. Planes and labels are followed by 8 spare bytes. */
void ib_draw_qam(const Draw *draw, const Axis *tables)
{
    Generator generator;
    memcpy(&generator, draw->seed, sizeof generator);
    const Axis axis = *tables;
    long step = axis.symbol_bits, symbols = draw->length / step;
    uint64_t own = ~0ull >> (64 - 8 * step);
    uint8_t *labels = draw->labels;
    for (long frame = 0; frame < draw->frames; frame++) {
        const uint8_t *plane = draw->planes + frame / 8 * draw->length;
        for (long left = 2 * symbols; left > 0; left -= RUN) {
            int count = left < RUN ? (int)left : RUN;
            uint32_t numbers[RUN];
            generate(&generator, numbers, count);
            for (int i = 0; i < count; i += 2, plane += step, labels += step) {
                uint64_t bits;
                memcpy(&bits, plane, sizeof bits);
                bits = (bits & own) >> frame % 8;
                uint64_t both = draw_axis(&axis, bits, numbers[i]) |
                                draw_axis(&axis, bits >> 8, numbers[i + 1]) << 8;
                memcpy(labels, &both, sizeof both);
            }
        }
    }
}

/* Row r of `bits`, of `stride` bytes, is frame frames[r]. Its first `length` bits are compared. */
void ib_count_wrong_bits(const uint8_t *bits, const uint8_t *planes, const int64_t *frames,
                         int64_t *wrong, int rows, int length, int stride)
{
    for (long r = 0; r < rows; r++, bits += stride) {
        const uint8_t *plane = planes + frames[r] / 8 * length;
        uint8_t bit = (uint8_t)(1 << frames[r] % 8), any = 0;
        int count = 0;
        for (int i = 0; i < length; i++)
            any |= bits[i] ^ ((plane[i] & bit) != 0);
        for (int i = 0; any && i < length; i++)
            count += bits[i] ^ ((plane[i] & bit) != 0);
        wrong[r] = count;
    }
}
