/* Whole blocks: loading, the stop rule and the output. This defines the function KERNEL. */
#include "empty.h"
#include "layer.h"

typedef void SweepFunction(const Plan *, const Sweep *, const Grids *, uint8_t *, int, int);

#define DEFINE_SWEEP(name, ...)                                                                 \
    static void name(const Plan *plan, const Sweep *sweep, const Grids *grids, uint8_t *memory, \
                     int start, int stop)                                                       \
    {                                                                                           \
        run_sweep((Shape){__VA_ARGS__}, plan, sweep, grids, memory, start, stop);               \
    }

DEFINE_SWEEP(sweep_lookup4, LOOKUP, 4, 0, 0)
DEFINE_SWEEP(sweep_lookup5, LOOKUP, 5, 0, 0)
DEFINE_SWEEP(sweep_lean_sum, SUM, 4, 0, 1)
DEFINE_SWEEP(sweep_sum4, SUM, 4, 0, 0)
DEFINE_SWEEP(sweep_sum5, SUM, 5, 0, 0)
DEFINE_SWEEP(sweep_sum4_wide, SUM, 4, 1, 0)
DEFINE_SWEEP(sweep_sum5_wide, SUM, 5, 1, 0)
DEFINE_SWEEP(sweep_min_sum, MIN_SUM, 4, 0, 0)
DEFINE_SWEEP(sweep_min_sum_wide, MIN_SUM, 4, 1, 0)

static int has_wide_words(const Plan *plan) { return plan->posterior_bits > 8; }

static SweepFunction *sweep_function(const Plan *plan)
{
    if (plan->datapath == LOOKUP)
        return plan->bits == 4 ? sweep_lookup4 : sweep_lookup5;
    if (plan->is_lean)
        return sweep_lean_sum;
    if (plan->datapath == SUM && has_wide_words(plan))
        return plan->bits == 4 ? sweep_sum4_wide : sweep_sum5_wide;
    if (plan->datapath == SUM)
        return plan->bits == 4 ? sweep_sum4 : sweep_sum5;
    return has_wide_words(plan) ? sweep_min_sum_wide : sweep_min_sum;
}

INLINE vec start_value(const uint8_t *start, int label_count, vec label)
{
#if WIDTH == 1
    (void)label_count;
    return start[label];
#else
    vec value = map(load_map(start), label);
    for (int row = 16; row < label_count; row += 16)
        value = if_greater(label, splat(row - 1), map(load_map(start + row), label), value);
    return value;
#endif
}

static void load_frames(const Plan *plan, const Batch *batch, long first, int frames)
{
    long z = plan->z, pack = plan->pack, lanes = z * pack, length = plan->sent_columns * z;
    const uint8_t *labels = batch->labels + first * length;
    const uint8_t *end = batch->labels + batch->frames * length;
    int is_wide = has_wide_words(plan);
    for (int column = 0; column < plan->sent_columns; column++, labels += z) {
        uint8_t *word = batch->memory + plan->channel_words[column];
        for (long lane = (lanes - 1) / WIDTH * WIDTH; lane >= 0; lane -= WIDTH) {
            vec label;
            if (pack == 1 && end - labels - lane >= WIDTH) {
                label = load(labels + lane);
            } else {
                uint8_t staged[WIDTH] = {0};
                for (long t = 0; lane + t < z && t < WIDTH; t++)
                    for (int frame = 0; frame < frames; frame++)
                        staged[t * pack + frame] = labels[frame * length + lane + t];
                label = load(staged);
            }
            vec value = start_value(plan->start, plan->label_count, label);
            if (is_wide) {
                store_wide(word + 2 * lane, widen(value));
                store_wide(word + 2 * (lanes + lane), widen(value));
            } else {
                store(word + lane, value);
                store(word + lanes + lane, value);
            }
        }
    }
}

static long wrap(long lane, long lanes) { return lane >= lanes ? lane - lanes : lane; }

static uint64_t low_bits(long count) { return count >= 64 ? ~0ull : (1ull << count) - 1; }

/* Return those of the `candidates` (a bit for each frame) whose decisions pass every core check. */
static uint64_t satisfied(const Plan *plan, const Sweep *sweep, const uint8_t *memory,
                          uint64_t candidates)
{
    long pack = plan->pack, lanes = plan->z * pack;
    const Circulant *edges = plan->core_edges;
    if (!sweep->all_decided)
        return 0;
    for (int layer = 0; layer < plan->core_layers; layer++) {
        int degree = plan->core_degrees[layer];
        for (long lane = 0; lane < lanes; lane += WIDTH) {
            vec parity = splat(0), bits = splat(0);
            for (int i = 0; i < degree; i++) {
                Place word = sweep->decisions[edges[i].column];
                long rotation = wrap(edges[i].shift + lanes - word.rotation, lanes);
                bits = load(memory + word.offset + rotation + lane);
                parity ^= bits;
            }
            if (plan->core_lacks[layer])
                parity ^= bits & load(memory + plan->first_check + lane);
            uint64_t failed = nonzero_lanes(parity) & low_bits(lanes - lane);
            for (long span = pack; span < WIDTH; span *= 2)
                failed |= failed >> span;
            candidates &= ~failed;
            if (!candidates)
                return 0;
        }
        edges += degree;
    }
    return candidates;
}

static void write_bits(const Plan *plan, const Sweep *sweep, const uint8_t *memory, int frame,
                       uint8_t *bits)
{
    long z = plan->z, pack = plan->pack, lanes = z * pack;
    for (int i = 0; i < plan->output_count; i++, bits += z) {
        Place word = sweep->decisions[plan->output_columns[i]];
        const uint8_t *decided = memory + word.offset + lanes - word.rotation;
        if (pack == 1)
            memcpy(bits, decided, (size_t)z);
        else
            for (long t = 0; t < z; t++)
                bits[t] = decided[t * pack + frame];
    }
}

static void write_soft(const Plan *plan, const Sweep *sweep, const uint8_t *memory, int frame,
                       uint8_t *llrs)
{
    long z = plan->z, pack = plan->pack, lanes = z * pack, distance = plan->decision_distance;
    for (int i = 0; i < plan->output_count; i++) {
        Place word = sweep->decisions[plan->output_columns[i]];
        long start = word.offset - distance + plan->soft_distance + lanes - word.rotation;
        for (long t = 0; t < z; t++) {
            const uint8_t *kept = memory + start + t * pack + frame;
            if (!word.offset)
                *llrs++ = 0;
            else if (plan->datapath == LOOKUP)
                *llrs++ = (uint8_t)plan->soft_tables[sweep->set][*kept % 32][kept[distance] % 32];
            else
                *llrs++ = *kept;
        }
    }
}

static void decode_frames(const Plan *plan, const Batch *batch, const Grids *grids, long first,
                          int frames)
{
    SweepFunction *run = sweep_function(plan);
    uint64_t active = low_bits(frames);
    load_frames(plan, batch, first, frames);
    const uint8_t *empty = empty_columns(plan, batch, first);
    if (empty)
        memcpy(batch->is_empty, empty, (size_t)plan->sent_columns);
    for (int iteration = 1; active; iteration++) {
        const Sweep *sweep = plan->sweeps + iteration - 1;
        Sweep own;
        if (empty) {
            own = thinned(plan, batch, sweep);
            sweep = &own;
        }
        int is_last = iteration == batch->limit;
        run(plan, sweep, grids + sweep->set, batch->memory, 0, sweep->deciding_layers);
        uint64_t converged =
            is_last || batch->early_stop ? satisfied(plan, sweep, batch->memory, active) : 0;
        uint64_t finished = is_last ? active : converged;
        active &= ~finished;
        for (; finished; finished &= finished - 1) {
            int frame = __builtin_ctzll(finished);
            long index = first + frame;
            batch->iterations[index] = iteration;
            batch->converged[index] = converged >> frame & 1;
            uint8_t *output = batch->bits + index * plan->output_count * plan->z;
            if (plan->soft_distance)
                write_soft(plan, sweep, batch->memory, frame, output);
            else
                write_bits(plan, sweep, batch->memory, frame, output);
        }
        if (active && sweep->deciding_layers < sweep->layers)
            run(plan, sweep, grids + sweep->set, batch->memory, sweep->deciding_layers,
                sweep->layers);
    }
}

void KERNEL(const Plan *plan, const Batch *batch)
{
    Grids grids[MAX_SETS];
    for (int i = 0; i < plan->set_count; i++) {
        const TableSet *set = plan->sets + i;
        prepare_grid(&grids[i].extrinsic, set->extrinsic, 0, plan->bits);
        prepare_grid(&grids[i].gather, set->gather, 0, plan->bits);
        prepare_grid(&grids[i].check, set->check, 1, plan->bits);
        prepare_grid(&grids[i].check_swapped, set->check_swapped, 1, plan->bits);
    }
    for (long first = 0; first < batch->frames;) {
        int frames = frames_alike(plan, batch, first);
        decode_frames(plan, batch, grids, first, frames);
        first += frames;
    }
}
