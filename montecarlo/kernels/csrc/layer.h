/* One sweep over the layers, for all three datapaths, on any vector type. */

/* Known at compile time: every function here is inlined into a sweep of one shape. */
typedef struct {
    int datapath, bits, is_wide, is_lean;
} Shape;

typedef struct {
    Grid extrinsic, gather, check, check_swapped;
} Grids;

/* A local copy of all that the inner loops read, so that it can stay in registers. */
typedef struct {
    Grids grids;
    Map after_strongest, before_strongest, running_to_check, check_to_running, bounds, steps;
    Map reached[2];
    vec magnitudes[2];
    vec offset, strongest;
    /* Memory, seen from the first lane of the vector at hand. */
    uint8_t *bytes, *wides;
    long lanes, decision_distance, soft_distance, first_check;
    int limit, saturated_from;
} Context;

/* What an edge keeps from reading its column until it writes it. */
typedef struct {
    vec sent;   /* to the check */
    vec prefix; /* the check of all earlier edges */
    vec rest;   /* the posterior without this edge, saturated to a byte */
    wide wide_rest;
} Pending;

INLINE void store_rotatable(const Context *c, long word, vec value)
{
    store(c->bytes + word, value);
    store(c->bytes + c->lanes + word, value);
}

INLINE vec align(Map table, int bits, vec label)
{
    /* A map of 4-bit labels has room for their signs. */
    if (bits == 4)
        return map(table, label);
    return map(table, label) | (label & splat(16));
}

/* The two read functions return a vector whose sign bits are those of the message. */
INLINE vec read_labels(const Context *c, int bits, const Edge *edge, Pending *pending)
{
    uint8_t *saved = c->bytes + edge->saved;
    vec behind = load(c->bytes + edge->source), sent;
    int flags = edge->flags;
    if (__builtin_expect(flags & PLAIN_READ, PLAIN_READ)) {
        sent = variable_node(&c->grids.extrinsic, bits, behind, load(saved));
        store(saved, behind);
    } else {
        if (!(flags & HAS_SAVED))
            sent = align(c->running_to_check, bits, behind);
        else if (!(flags & HAS_SOURCE))
            sent = align(c->running_to_check, bits, load(saved));
        else
            sent = variable_node(&c->grids.extrinsic, bits, behind, load(saved));
        if ((flags & (WRITES | TURNS)) == WRITES)
            store(saved, behind);
    }
    return pending->sent = sent;
}

INLINE void write_labels(const Context *c, int bits, const Edge *edge, vec sent, vec reply)
{
    /* This is what lay behind, or at a turn what lay ahead. */
    vec gathered = load(c->bytes + edge->saved);
    int flags = edge->flags;
    if (__builtin_expect(flags & PLAIN_WRITE, PLAIN_WRITE)) {
        store_rotatable(c, edge->target, variable_node(&c->grids.gather, bits, gathered, reply));
        return;
    }
    if (!(flags & WRITES))
        return;
    if (flags & HAS_REPLY)
        gathered = flags & (flags & TURNS ? HAS_SAVED : HAS_SOURCE)
                       ? variable_node(&c->grids.gather, bits, gathered, reply)
                       : align(c->check_to_running, bits, reply);
    store_rotatable(c, edge->target, gathered);
    if (flags & DECIDES) {
        vec sign = splat(1 << (bits - 1)), magnitude = splat((1 << (bits - 1)) - 1);
        vec stronger = if_greater(reply & magnitude, sent & magnitude, reply, sent);
        if (!(flags & HAS_REPLY))
            stronger = sent;
        else if (!(flags & (HAS_SOURCE | HAS_SAVED)))
            stronger = reply;
        store_rotatable(c, edge->target + c->decision_distance, smaller(stronger & sign, splat(1)));
        if (c->soft_distance) {
            /* An empty message counts as the weakest one that agrees with the other. */
            if (!(flags & HAS_REPLY))
                reply = sent & sign;
            else if (!(flags & (HAS_SOURCE | HAS_SAVED)))
                sent = reply & sign;
            store_rotatable(c, edge->target + c->soft_distance, sent);
            store_rotatable(c, edge->target + c->soft_distance + c->decision_distance, reply);
        }
    }
}

INLINE vec magnitude_of(const Context *c, Shape shape, vec value)
{
    if (shape.datapath == MIN_SUM)
        return smaller(subtract_to_zero(size_of(value), c->offset), c->strongest);
    if (shape.is_lean) {
#if VBMI
        return _mm512_permutex2var_epi8(c->magnitudes[0], value, c->magnitudes[1]);
#else
        vec size = size_of(value), last = splat(15);
        return add_bytes(map(c->reached[0], smaller(size, last)),
                         map(c->reached[1], smaller(subtract_to_zero(size, last), last)));
#endif
    }
    vec size = smaller(size_of(value), splat(127)), magnitude = splat(0);
#pragma GCC unroll 4
    for (int step = 1 << (shape.bits - 2); step > 0; step /= 2) {
        vec higher = magnitude | splat(step);
        magnitude = if_greater(size, map(c->bounds, higher), higher, magnitude);
    }
    return magnitude;
}

INLINE vec read_posterior(const Context *c, Shape shape, const Edge *edge, Pending *pending)
{
    vec added = load(c->bytes + edge->saved), rest;
    if (shape.is_wide) {
        wide value = load_wide(c->wides + edge->source);
        if (edge->flags & HAS_SAVED)
            value = add_wide_clamped(value, if_wide_within(value, c->saturated_from, added), -1,
                                     c->limit);
        pending->wide_rest = value;
        rest = narrow(value);
    } else {
        rest = load(c->bytes + edge->source);
        if (edge->flags & HAS_SAVED) {
            added = if_within(rest, c->saturated_from, added);
            rest = shape.is_lean ? subtract_bytes(rest, added)
                                 : add_clamped(rest, added, -1, c->limit);
        }
    }
    pending->sent = magnitude_of(c, shape, rest);
    return pending->rest = rest;
}

INLINE void write_posterior(const Context *c, Shape shape, const Edge *edge,
                            const Pending *pending, vec signs, vec magnitude)
{
    /* A store might change the edge, for all that the compiler knows, so it is read first. */
    long saved = edge->saved, target = edge->target;
    int flags = edge->flags;
    if (!(flags & WRITES))
        return;
    vec size = shape.datapath == SUM ? map(c->steps, magnitude) : magnitude;
    vec added = with_sign_of(signs ^ pending->rest, size), value;
    if (__builtin_expect(!(flags & HAS_REPLY), 0))
        added = splat(0);
    store(c->bytes + saved, added);
    if (shape.is_wide) {
        wide sum = add_wide_clamped(pending->wide_rest, added, +1, c->limit);
        store_wide(c->wides + target, sum);
        store_wide(c->wides + 2 * c->lanes + target, sum);
        value = narrow(sum);
    } else {
        value = add_clamped(pending->rest, added, +1, c->limit);
        store_rotatable(c, target, value);
    }
    if (flags & DECIDES) {
        store_rotatable(c, target + c->decision_distance, smaller(value & splat(128), splat(1)));
        if (c->soft_distance)
            store_rotatable(c, target + c->soft_distance, value);
    }
}

INLINE vec read_edge(const Context *c, Shape shape, const Edge *edge, Pending *pending)
{
    return shape.datapath == LOOKUP ? read_labels(c, shape.bits, edge, pending)
                                    : read_posterior(c, shape, edge, pending);
}

/* `signs` is the parity of all of the layer's messages, this edge's too. */
INLINE void write_edge(const Context *c, Shape shape, const Edge *edge, const Pending *pending,
                       vec signs, vec magnitude)
{
    if (shape.datapath == LOOKUP) {
        vec reply = merge_bits((1 << (shape.bits - 1)) - 1, magnitude, signs ^ pending->sent);
        write_labels(c, shape.bits, edge, pending->sent, reply);
    } else {
        write_posterior(c, shape, edge, pending, signs, magnitude);
    }
}

INLINE vec combine(Shape shape, const Grid *grid, vec first, vec second)
{
    return shape.datapath == MIN_SUM ? smaller(first, second)
                                     : check_node(grid, shape.bits, first, second);
}

/* Both chains start from the strongest label, which leaves a table of one input. */
INLINE vec combine_strongest(Shape shape, Map table, vec other)
{
    return shape.datapath == MIN_SUM ? other : map(table, other);
}

INLINE void run_layer(const Context *c, Shape shape, const Edge *edges, long degree,
                      Pending *restrict pending)
{
    const Grid *check = &c->grids.check, *swapped = &c->grids.check_swapped;
    long last = degree - 1;
    vec signs = read_edge(c, shape, edges, pending);
    if (last == 0) {
        vec alone = combine_strongest(shape, c->after_strongest, c->strongest);
        write_edge(c, shape, edges, pending, signs, alone);
        return;
    }
    vec prefix = combine_strongest(shape, c->after_strongest, pending[0].sent);
    for (long i = 1; i < last; i++) {
        signs ^= read_edge(c, shape, edges + i, pending + i);
        pending[i].prefix = prefix;
        prefix = combine(shape, swapped, pending[i].sent, prefix);
    }
    vec last_signs = read_edge(c, shape, edges + last, pending + last);
    vec all_signs = signs ^= last_signs;

    vec suffix = combine_strongest(shape, c->after_strongest, pending[last].sent);
    vec last_reply = combine_strongest(shape, c->before_strongest, prefix);
    if (__builtin_expect(edges[last].flags & LACKS, 0)) {
        /* In check 0, the other edges do not hear the last one, and it hears only a sign. */
        vec absent = load(c->bytes + c->first_check);
        signs ^= last_signs & absent;
        suffix ^= (suffix ^ c->strongest) & absent;
        last_reply &= ~absent;
    }
    write_edge(c, shape, edges + last, pending + last, all_signs, last_reply);
    for (long i = last - 1; i > 0; i--) {
        /* With the suffix first in both lookups, they share the work of finding its row. */
        vec reply = combine(shape, swapped, suffix, pending[i].prefix);
        suffix = combine(shape, check, suffix, pending[i].sent);
        write_edge(c, shape, edges + i, pending + i, signs, reply);
    }
    write_edge(c, shape, edges, pending, signs,
               combine_strongest(shape, c->after_strongest, suffix));
}

/* Run the layers from `start` to before `stop`. */
INLINE void run_sweep(Shape shape, const Plan *plan, const Sweep *sweep, const Grids *grids,
                      uint8_t *memory, int start, int stop)
{
    const TableSet *set = plan->sets + sweep->set;
    Pending pending[MAX_DEGREE];
    Context c;
    if (shape.datapath == LOOKUP) {
        copy_grid(&c.grids.extrinsic, &grids->extrinsic, 0, shape.bits);
        copy_grid(&c.grids.gather, &grids->gather, 0, shape.bits);
    }
    if (shape.datapath != MIN_SUM) {
        copy_grid(&c.grids.check, &grids->check, 1, shape.bits);
        copy_grid(&c.grids.check_swapped, &grids->check_swapped, 1, shape.bits);
    }
    c.after_strongest = load_map(set->after_strongest);
    c.before_strongest = load_map(set->before_strongest);
    c.running_to_check = load_map(set->running_to_check);
    c.check_to_running = load_map(set->check_to_running);
    c.bounds = load_map(set->bounds);
    c.steps = load_map(set->steps);
    c.reached[0] = load_map(set->reached[0]);
    c.reached[1] = load_map(set->reached[1]);
    c.magnitudes[0] = load(set->magnitudes);
    c.magnitudes[1] = load(set->magnitudes + 64);
    c.saturated_from = plan->saturated_from;
    c.offset = splat(plan->offset);
    c.strongest = splat(plan->strongest);
    c.lanes = plan->z * plan->pack;
    c.decision_distance = plan->decision_distance;
    c.soft_distance = plan->soft_distance;
    c.first_check = plan->first_check;
    c.limit = 1 << plan->posterior_bits >> 1;

    for (int i = 0; start == 0 && i < sweep->alignment_count; i++) {
        Alignment word = sweep->alignments[i];
        Map table = load_map(set->from_earlier[word.from_set]);
        for (long lane = 0; lane < word.lanes; lane += WIDTH)
            store(memory + word.target + lane,
                  align(table, shape.bits, load(memory + word.source + lane)));
    }

    const Edge *edges = sweep->edges;
    for (int layer = 0; layer < start; layer++)
        edges += sweep->degrees[layer];
    for (int layer = start; layer < stop; layer++) {
        long degree = sweep->degrees[layer];
        /* Downwards, so that the second copy of the first vector covers what the last one spills. */
        for (long lane = (c.lanes - 1) / WIDTH * WIDTH; lane >= 0; lane -= WIDTH) {
            c.bytes = memory + lane;
            c.wides = memory + 2 * lane;
            /* Hiding the sums keeps the compiler from redoing them at every edge. */
            __asm__("" : "+r"(c.bytes), "+r"(c.wides));
            run_layer(&c, shape, edges, degree, pending);
        }
        edges += degree;
    }
}
