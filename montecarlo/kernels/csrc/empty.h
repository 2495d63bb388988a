/* Fits a plan to frames that have more empty channel words than it was made for.
 *
 * More emptiness only clears flags, by the rules of plan.py. Every offset stays valid, and to
 * align a word that turns out to be empty does no harm.
 */

INLINE int with_shortcuts(int flags)
{
    int plain_read = (flags & ~(HAS_REPLY | DECIDES)) == (HAS_SOURCE | HAS_SAVED | WRITES);
    int plain_write = (flags & ~HAS_SAVED) == (HAS_SOURCE | HAS_REPLY | WRITES);
    return flags | plain_read * PLAIN_READ | plain_write * PLAIN_WRITE;
}

/* Return a copy of the next sweep, in the batch's spare room, and bring `is_empty` up to date. */
static Sweep thinned(const Plan *plan, const Batch *batch, const Sweep *planned)
{
    enum { INPUTS = HAS_SOURCE | HAS_SAVED };
    Sweep sweep = *planned;
    Edge *edges = batch->spare_edges;
    const Slots *slots = sweep.slots;
    uint8_t *is_empty = batch->is_empty;
    int kept = plan->both_ways ? HAS_SOURCE : HAS_REPLY;
    memcpy(batch->spare_decisions, sweep.decisions, sizeof(Place) * (size_t)plan->core_columns);
    const Edge *from = sweep.edges;
    for (int layer = 0; layer < sweep.layers; layer++) {
        int degree = sweep.degrees[layer], silent = 0;
        for (int i = 0; i < degree; i++) {
            edges[i] = from[i];
            edges[i].flags &= ~(is_empty[slots[i].source] * HAS_SOURCE |
                                is_empty[slots[i].saved] * HAS_SAVED | PLAIN_READ | PLAIN_WRITE);
            if (!(edges[i].flags & HAS_SOURCE))
                edges[i].source = 0;
            silent += !(edges[i].flags & INPUTS);
        }
        for (int i = 0; i < degree; i++) {
            int flags = edges[i].flags;
            if (silent != !(flags & INPUTS))
                flags &= ~HAS_REPLY;
            if (flags & DECIDES && !(flags & (INPUTS | HAS_REPLY))) {
                flags &= ~DECIDES;
                batch->spare_decisions[slots[i].column] = (Place){0, 0};
                sweep.all_decided &= slots[i].column >= plan->checked_columns;
            }
            if (flags & WRITES) {
                if (!(flags & TURNS))
                    is_empty[slots[i].saved] = !(flags & kept);
                int gathered = HAS_REPLY | (flags & TURNS ? HAS_SAVED : HAS_SOURCE);
                is_empty[plan->sent_columns + slots[i].column] = !(flags & gathered);
            }
            edges[i].flags = with_shortcuts(flags);
        }
        from += degree, edges += degree, slots += degree;
    }
    sweep.edges = batch->spare_edges;
    sweep.decisions = batch->spare_decisions;
    return sweep;
}

/* Return the empty sent columns of a frame, or NULL if the plan holds for it as it is. */
static const uint8_t *empty_columns(const Plan *plan, const Batch *batch, long frame)
{
    if (!batch->empty)
        return NULL;
    const uint8_t *row = batch->empty + frame * plan->sent_columns;
    return memchr(row, 1, (size_t)plan->sent_columns) ? row : NULL;
}

/* Frames share a vector's flags, so only those with the same empty columns share the vector. */
static int frames_alike(const Plan *plan, const Batch *batch, long first)
{
    long left = batch->frames - first, columns = plan->sent_columns;
    int most = left < plan->pack ? (int)left : plan->pack, count = 1;
    if (!batch->empty)
        return most;
    const uint8_t *row = batch->empty + first * columns;
    while (count < most && !memcmp(row, row + count * columns, (size_t)columns))
        count++;
    return count;
}
