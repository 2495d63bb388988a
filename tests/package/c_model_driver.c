/* Reads "control columns llr..." for each block, and prints "status bits" from the model `core`. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "core_model.h"

int main(void)
{
    static core_workspace workspace;
    static int8_t llr8[(CORE_MAX_INPUT_COLUMNS + 1) * CORE_LANES + 7];
    static uint8_t labels[sizeof llr8], empty[CORE_MAX_INPUT_COLUMNS + 1];
    static uint8_t bits[CORE_MAX_OUTPUT_COLUMNS * CORE_LANES];
    uint64_t tdata;
    uint32_t columns;
    const core_code codes[CORE_CODE_COUNT] = CORE_CODES;
    for (const core_code *code = codes; code < codes + CORE_CODE_COUNT; code++) {
        core_control listed = {.iterations = 1, .layers = code->layers, .z = code->z, .graph = code->graph};
        if (core_shape_of(listed).z != code->z)
            return 4;
    }
    memset(&workspace, 0xa5, sizeof workspace);
    while (scanf("%" SCNu64 " %" SCNu32, &tdata, &columns) == 2) {
        core_control control = core_unpack_control(tdata);
        /* Bits beyond a field's width never reach the core, so they must change nothing. */
        control.id += 0x100, control.iterations += 0x100, control.early_stop += 2;
        control.layers += 0x10000, control.z += 0x10000, control.graph += 0x80;
        core_shape shape = core_shape_of(control);
        /* Any other block takes the way that knows only columns. */
        int is_frame = columns == shape.input_columns && (shape.frame_bits != columns * shape.z || shape.shortened_bits || shape.interleaved_columns);
        for (uint32_t index = 0; index < (is_frame ? shape.frame_bits : columns * shape.z); index++) {
            double llr;
            if (scanf("%lf", &llr) != 1)
                return 1;
            llr8[index] = core_llr8(llr);
        }
        if (is_frame)
            core_quantize_frame(shape, llr8, labels, empty);
        else
            core_quantize(llr8, columns, shape.z, labels, empty);
        core_status status = core_decode(&workspace, control, columns, labels, empty, bits);
        if (status.id > 0xff)
            return 3;
        uint32_t count = status.iterations ? core_keep_information(control, bits) : 0;
        if (core_pack_control(control) != tdata || (count && count != shape.information_bits))
            return 2;
        printf("%" PRIu32 " ", core_pack_status(status));
        for (uint32_t index = 0; index < count; index++)
            putchar('0' + bits[index]);
        putchar('\n');
    }
    return 0;
}
