/* The operations of vector_x86.h and nodes_x86.h on one lane, in portable C. */
#include <string.h>

#include "plan.h"

#define WIDTH 1

typedef uint8_t vec;
typedef int16_t wide;
typedef const uint8_t *Map;
typedef struct {
    const uint8_t (*entry)[32];
} Grid;

INLINE vec splat(int value) { return (vec)value; }
INLINE vec load(const uint8_t *from) { return *from; }
INLINE void store(uint8_t *to, vec value) { *to = value; }
INLINE uint64_t nonzero_lanes(vec value) { return value != 0; }
INLINE vec merge_bits(int mask, vec inside, vec outside)
{
    return (vec)((inside & mask) | (outside & ~mask));
}

INLINE vec add_bytes(vec a, vec b) { return (vec)(a + b); }
INLINE vec subtract_bytes(vec a, vec b) { return (vec)(a - b); }
INLINE vec smaller(vec a, vec b) { return a < b ? a : b; }
INLINE vec subtract_to_zero(vec a, vec b) { return a > b ? a - b : 0; }
INLINE vec size_of(vec value) { return (vec)((int8_t)value < 0 ? -value : value); }
INLINE vec if_greater(vec a, vec b, vec yes, vec no)
{
    return no ^ ((yes ^ no) & -((int8_t)a > (int8_t)b));
}
INLINE vec with_sign_of(vec sign, vec size)
{
    int negative = sign >> 7;
    return (vec)((size ^ -negative) + negative);
}

INLINE int clamp(int value, int limit)
{
    value = value < -limit ? -limit : value;
    return value < limit ? value : limit - 1;
}
INLINE vec add_clamped(vec a, vec b, int sign, int limit)
{
    return (vec)clamp((int8_t)a + sign * (int8_t)b, limit);
}

INLINE wide widen(vec value) { return (int8_t)value; }
INLINE vec narrow(wide value) { return (vec)clamp(value, 128); }
INLINE wide load_wide(const uint8_t *from)
{
    wide value;
    memcpy(&value, from, sizeof value);
    return value;
}
INLINE void store_wide(uint8_t *to, wide value) { memcpy(to, &value, sizeof value); }
INLINE wide add_wide_clamped(wide a, vec b, int sign, int limit)
{
    return (wide)clamp(a + sign * (int8_t)b, limit);
}

INLINE vec if_wide_within(wide a, int limit, vec kept) { return clamp(a, limit) == a ? kept : 0; }
INLINE vec if_within(vec a, int limit, vec kept) { return if_wide_within(widen(a), limit, kept); }

INLINE Map load_map(const uint8_t *entries) { return entries; }
INLINE vec map(Map entries, vec index) { return entries[index & 15]; }

INLINE void prepare_grid(Grid *grid, const uint8_t table[32][32], int is_check, int bits)
{
    (void)is_check, (void)bits;
    grid->entry = table;
}
INLINE void copy_grid(Grid *to, const Grid *from, int is_check, int bits)
{
    (void)is_check, (void)bits;
    *to = *from;
}
INLINE vec variable_node(const Grid *grid, int bits, vec first, vec second)
{
    (void)bits;
    return grid->entry[first][second];
}
#define check_node variable_node
