/* Runs the beat functions of the model `core`, or with -DDPI its wrapper, on lines of numbers.
 * "D control beats (tuser byte...)..." prints the status, the output's bytes, its bits and any
 * soft bytes.
 * "P control llr..." prints the bytes of the input packet. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core_model.h"
#ifdef DPI
#include "core_dpi.c"
#endif

enum { IN = CORE_INPUT_BEAT_BYTES, OUT = CORE_OUTPUT_BEAT_BYTES };

static uint8_t tdata[CORE_MAX_INPUT_BEATS * IN], tuser[CORE_MAX_INPUT_BEATS];
static uint8_t output[CORE_MAX_OUTPUT_BEATS * OUT];
#ifdef CORE_SOFT_BEAT_BYTES
enum { SOFT = CORE_SOFT_BEAT_BYTES };
#else
enum { SOFT = 0 };
#endif
static uint8_t soft[CORE_MAX_OUTPUT_BEATS * SOFT + 1];

static double next(void)
{
    double value;
    if (scanf("%lf", &value) != 1)
        exit(1);
    return value;
}

static void print(const uint8_t *bytes, uint32_t count)
{
    for (uint32_t index = 0; index < count; index++)
        printf("%02x", bytes[index]);
}

#ifdef DPI
static uint64_t decode(uint64_t word, uint32_t beats, uint32_t *count)
{
    static svBitVecVal in[CORE_MAX_INPUT_BEATS][INPUT_CHUNKS], out[CORE_MAX_OUTPUT_BEATS][OUTPUT_CHUNKS];
    svBitVecVal control[] = {(uint32_t)word, (uint32_t)(word >> 32)}, status[2] = {0};
    if (core_dpi_input_beats(control) != core_input_beats(core_shape_of(core_unpack_control(word))))
        exit(2);
    for (uint32_t beat = 0; beat < CORE_MAX_INPUT_BEATS; beat++)
        memcpy(in[beat], tdata + beat * IN, IN);
#ifdef CORE_SOFT_BEAT_BYTES
    static svBitVecVal llrs[CORE_MAX_OUTPUT_BEATS][SV_PACKED_DATA_NELEMS(8 * SOFT)];
    svArray bits = {(svBitVecVal *)out, CORE_MAX_OUTPUT_BEATS, OUTPUT_CHUNKS};
    svArray values = {(svBitVecVal *)llrs, CORE_MAX_OUTPUT_BEATS, SV_PACKED_DATA_NELEMS(8 * SOFT)};
    core_dpi_decode_soft(control, beats, (svBitVecVal *)in, tuser, count, &bits, &values, status);
    for (uint32_t beat = 0; beat < *count; beat++)
        memcpy(soft + beat * SOFT, llrs[beat], SOFT);
#else
    core_dpi_decode(control, beats, (svBitVecVal *)in, tuser, count, (svBitVecVal *)out, status);
#endif
    for (uint32_t beat = 0; beat < *count; beat++)
        memcpy(output + beat * OUT, out[beat], OUT);
    return (uint64_t)status[1] << 32 | status[0];
}
#else
static uint64_t decode(uint64_t word, uint32_t beats, uint32_t *count)
{
    static core_workspace workspace;
    memset(&workspace, 0xa5, sizeof workspace);
    memset(output, 0xa5, sizeof output);
    core_control control = core_unpack_control(word);
#ifdef CORE_SOFT_BEAT_BYTES
    memset(soft, 0xa5, sizeof soft);
    return core_pack_status(core_decode_soft_beats(&workspace, control, beats, tdata, tuser, count, output, soft));
#else
    return core_pack_status(core_decode_beats(&workspace, control, beats, tdata, tuser, count, output));
#endif
}
#endif

static void print_reply(uint64_t word, core_shape shape)
{
    static uint8_t bits[CORE_MAX_OUTPUT_COLUMNS * CORE_LANES];
    uint32_t beats = (uint32_t)next(), count;
    for (uint32_t beat = 0; beat < beats; beat++) {
        for (uint32_t i = 0; i <= IN; i++) {
            uint8_t value = (uint8_t)next();
            if (beat < CORE_MAX_INPUT_BEATS)
                *(i ? &tdata[beat * IN + i - 1] : &tuser[beat]) = value;
        }
    }
    uint64_t tstatus = decode(word, beats, &count);
    uint32_t status = (uint32_t)tstatus;
    printf("%llu ", (unsigned long long)tstatus);
    print(output, count * OUT);
    putchar(' ');
    if (core_unpack_status(status).iterations) {
        core_unpack_output(shape, output, bits);
        print(bits, core_keep_information(core_unpack_control(word), bits));
    }
    print(soft, count * SOFT);
}

static void print_packet(core_shape shape)
{
    static int8_t llr8[CORE_MAX_FRAME_BITS];
    static uint8_t labels[CORE_MAX_INPUT_COLUMNS * CORE_LANES], empty[CORE_MAX_INPUT_COLUMNS];
    static uint8_t hard[CORE_MAX_FRAME_BITS];
    for (uint32_t index = 0; index < shape.frame_bits; index++) {
        llr8[index] = core_llr8(next());
        hard[index] = llr8[index] < 0;
    }
    (void)hard;
    core_quantize_frame(shape, llr8, labels, empty);
    memset(tdata, 0xa5, sizeof tdata);
    core_pack_input(shape, ITEMS, tdata);
    print(tdata, core_input_beats(shape) * IN);
}

int main(void)
{
    char command;
    unsigned long long word;
    while (scanf(" %c %llu", &command, &word) == 2) {
        core_shape shape = core_shape_of(core_unpack_control(word));
        if (command == 'D')
            print_reply(word, shape);
        else
            print_packet(shape);
        putchar('\n');
    }
    return 0;
}
