/* Runs the model `core` of an encoder or, with -DTRANSMITTER, of a transmitter.
 * A line is the control word's four 32-bit chunks, the number of beats, and their bytes. The answer is
 * the status and the output's bytes. It fails if the functions on bits disagree with that on beats. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core_model.h"

#ifdef TRANSMITTER
#define CONTROL_OF(chunks) core_unpack_control(chunks)
#define ON_BITS core_transmit
#define ON_BEATS core_transmit_beats
#else
#define CONTROL_OF(chunks) core_unpack_control((uint64_t)chunks[1] << 32 | chunks[0])
#define ON_BITS core_encode
#define ON_BEATS core_encode_beats
#endif

enum { BYTES = CORE_INPUT_BEAT_BYTES };

static core_workspace workspace;
static uint8_t tdata[CORE_MAX_INPUT_BEATS * BYTES];

static void require(int holds, const char *what)
{
    if (!holds) {
        puts(what);
        exit(1);
    }
}

static uint32_t next(void)
{
    unsigned long value;
    if (scanf("%lu", &value) != 1)
        exit(0);
    return (uint32_t)value;
}

/* Memory with no zeros, and one more byte that must stay as it is. */
static uint8_t *dirty(size_t size)
{
    return (uint8_t *)memset(malloc(size + 1), 0xa5, size + 1);
}

static void check_bits(core_control control, uint32_t status, const uint8_t *output)
{
    static uint8_t bits[CORE_MAX_INPUT_BITS], packed[sizeof tdata];
    core_shape shape = core_shape_of(control);
    uint8_t *sent = dirty(shape.output_bits), *unpacked = dirty(shape.output_bits);
    for (uint32_t index = 0; index < shape.input_bits; index++)
        bits[index] = tdata[index / 8] >> index % 8 & 1;
    memset(packed, 0xa5, sizeof packed);
    core_pack_input(shape, bits, packed);
    for (uint32_t index = 0; index < shape.input_beats * BYTES * 8; index++)
        require((packed[index / 8] >> index % 8 & 1) == (index < shape.input_bits && bits[index]), "pack_input");
    core_unpack_output(shape, output, unpacked);
    require(core_pack_status(ON_BITS(&workspace, control, bits, sent)) == status, "status of bits");
    require(!memcmp(sent, unpacked, shape.output_bits + 1) && sent[shape.output_bits] == 0xa5, "bits");
    free(unpacked);
    free(sent);
}

int main(void)
{
    for (;;) {
        uint32_t chunks[4], count;
        for (int index = 0; index < 4; index++)
            chunks[index] = next();
        uint32_t beats = next();
        for (uint32_t index = 0; index < beats * BYTES; index++) {
            uint8_t value = (uint8_t)next();
            if (index < sizeof tdata)
                tdata[index] = value;
        }
        core_control control = CONTROL_OF(chunks);
        uint32_t due = core_shape_of(control).output_beats, size = (due + !due) * BYTES;
        uint8_t *output = dirty(size);
        memset(&workspace, 0xa5, sizeof workspace);
        core_status status = ON_BEATS(&workspace, control, beats, tdata, &count, output);
        require(output[size] == 0xa5, "too much output");
        if (count && !status.too_short && !status.too_long)
            check_bits(control, core_pack_status(status), output);
        printf("%lu ", (unsigned long)core_pack_status(status));
        for (uint32_t index = 0; index < count * BYTES; index++)
            printf("%02x", output[index]);
        putchar('\n');
        free(output);
    }
}
