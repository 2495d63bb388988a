/* Operations on WIDTH byte lanes: 32 with AVX2, 64 with AVX-512BW. */
#include <immintrin.h>
#include <string.h>

#include "plan.h"

#if WIDTH == 64
typedef __m512i vec;
#define OP(name) _mm512_##name
#else
typedef __m256i vec;
#define OP(name) _mm256_##name
#endif

/* The same lanes, as 16-bit numbers. */
typedef struct {
    vec low, high;
} wide;

/* A table of 16 entries. */
typedef vec Map;

/* Compilers rebuild a known constant with a shuffle, inside loops too, and shuffles are what these
 * kernels run short of. One that they cannot see (in cpu.c) costs a load at most. */
extern const int32_t ib_repeated_bytes[256] __attribute__((visibility("hidden")));

INLINE vec splat(int value)
{
    if (__builtin_constant_p(value) && (value == 0 || value == 255))
        return OP(set1_epi8)((char)value);
    return OP(set1_epi32)(ib_repeated_bytes[value & 255]);
}

#if WIDTH == 64

INLINE vec load(const uint8_t *from) { return _mm512_loadu_si512(from); }
INLINE void store(uint8_t *to, vec value) { _mm512_storeu_si512(to, value); }
INLINE uint64_t nonzero_lanes(vec value) { return _mm512_test_epi8_mask(value, value); }
INLINE vec merge_bits(int mask, vec inside, vec outside)
{
    return _mm512_ternarylogic_epi32(inside, outside, splat(mask), 0xe4);
}
INLINE __mmask64 has_bit(vec value, int bit)
{
    return _mm512_test_epi8_mask(value, splat(1 << bit));
}
INLINE vec if_bit(vec value, int bit, vec yes, vec no)
{
    return _mm512_mask_blend_epi8(has_bit(value, bit), no, yes);
}
INLINE vec if_greater(vec a, vec b, vec yes, vec no)
{
    return _mm512_mask_blend_epi8(_mm512_cmpgt_epi8_mask(a, b), no, yes);
}
INLINE vec unless_greater(vec a, vec b, vec kept)
{
    return _mm512_maskz_mov_epi8(_mm512_cmple_epi8_mask(a, b), kept);
}
INLINE vec with_sign_of(vec sign, vec size)
{
    return _mm512_mask_sub_epi8(size, _mm512_movepi8_mask(sign), splat(0), size);
}
INLINE wide widen(vec value)
{
    return (wide){_mm512_cvtepi8_epi16(_mm512_castsi512_si256(value)),
                  _mm512_cvtepi8_epi16(_mm512_extracti64x4_epi64(value, 1))};
}
INLINE vec narrow(wide value)
{
    vec order = _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7);
    return _mm512_permutexvar_epi64(order, _mm512_packs_epi16(value.low, value.high));
}
INLINE Map load_map(const uint8_t *entries)
{
    return _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)entries));
}
INLINE vec map_if_bit(vec value, int bit, Map yes, vec index, vec no)
{
    return _mm512_mask_shuffle_epi8(no, has_bit(value, bit), yes, index);
}

#else

INLINE vec load(const uint8_t *from) { return _mm256_loadu_si256((const vec *)from); }
INLINE void store(uint8_t *to, vec value) { _mm256_storeu_si256((vec *)to, value); }
INLINE uint64_t nonzero_lanes(vec value)
{
    return ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(value, splat(0)));
}
INLINE vec merge_bits(int mask, vec inside, vec outside)
{
    return (inside & splat(mask)) | _mm256_andnot_si256(splat(mask), outside);
}
INLINE vec if_bit(vec value, int bit, vec yes, vec no)
{
    return _mm256_blendv_epi8(no, yes, _mm256_slli_epi16(value, 7 - bit));
}
INLINE vec if_greater(vec a, vec b, vec yes, vec no)
{
    return _mm256_blendv_epi8(no, yes, _mm256_cmpgt_epi8(a, b));
}
INLINE vec unless_greater(vec a, vec b, vec kept)
{
    return _mm256_andnot_si256(_mm256_cmpgt_epi8(a, b), kept);
}
INLINE vec with_sign_of(vec sign, vec size) { return _mm256_sign_epi8(size, sign | splat(1)); }
INLINE wide widen(vec value)
{
    return (wide){_mm256_cvtepi8_epi16(_mm256_castsi256_si128(value)),
                  _mm256_cvtepi8_epi16(_mm256_extracti128_si256(value, 1))};
}
INLINE vec narrow(wide value)
{
    return _mm256_permute4x64_epi64(_mm256_packs_epi16(value.low, value.high), 0xd8);
}
INLINE Map load_map(const uint8_t *entries)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)entries));
}
INLINE vec map_if_bit(vec value, int bit, Map yes, vec index, vec no)
{
    return if_bit(value, bit, _mm256_shuffle_epi8(yes, index), no);
}

#endif

/* Bits 4 to 6 of the index are ignored, and bit 7 must be clear. */
INLINE vec map(Map entries, vec index) { return OP(shuffle_epi8)(entries, index); }

INLINE vec add_bytes(vec a, vec b) { return OP(add_epi8)(a, b); }
INLINE vec subtract_bytes(vec a, vec b) { return OP(sub_epi8)(a, b); }
INLINE vec smaller(vec a, vec b) { return OP(min_epu8)(a, b); }
INLINE vec subtract_to_zero(vec a, vec b) { return OP(subs_epu8)(a, b); }
INLINE vec size_of(vec value) { return OP(abs_epi8)(value); }

/* a + sign * b, kept within -limit .. limit - 1. */
INLINE vec add_clamped(vec a, vec b, int sign, int limit)
{
    vec sum = sign > 0 ? OP(adds_epi8)(a, b) : OP(subs_epi8)(a, b);
    return OP(min_epi8)(OP(max_epi8)(sum, splat(-limit)), splat(limit - 1));
}

/* `kept` where a is within -limit .. limit - 1, and elsewhere 0. The sum moves that range to the
 * bottom of the signed bytes, so one comparison tests both of its ends. */
INLINE vec if_within(vec a, int limit, vec kept)
{
    return unless_greater(add_bytes(a, splat(limit - 128)), splat(2 * limit - 129), kept);
}

INLINE vec half_clamped(vec a, int limit)
{
    vec raised = OP(max_epi16)(a, OP(set1_epi16)((short)-limit));
    return OP(min_epi16)(raised, OP(set1_epi16)((short)(limit - 1)));
}

INLINE vec add_half_clamped(vec a, vec b, int sign, int limit)
{
    return half_clamped(sign > 0 ? OP(add_epi16)(a, b) : OP(sub_epi16)(a, b), limit);
}

INLINE vec if_wide_within(wide a, int limit, vec kept)
{
    wide cut = {a.low ^ half_clamped(a.low, limit), a.high ^ half_clamped(a.high, limit)};
    return unless_greater(smaller(narrow(cut), splat(1)), splat(0), kept);
}

INLINE wide add_wide_clamped(wide a, vec b, int sign, int limit)
{
    wide other = widen(b);
    return (wide){add_half_clamped(a.low, other.low, sign, limit),
                  add_half_clamped(a.high, other.high, sign, limit)};
}

INLINE wide load_wide(const uint8_t *from) { return (wide){load(from), load(from + WIDTH)}; }
INLINE void store_wide(uint8_t *to, wide value)
{
    store(to, value.low);
    store(to + WIDTH, value.high);
}
