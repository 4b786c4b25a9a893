// The twin of engines/dsp/layers.py. Each note, or each root, has a row of values.
#pragma once

#include "maths.h"

enum {
    PANEL = 16, // a layer's weights are stored in panels of so many outputs, one cache line for each input
    OUTPUT_MULTIPLE = 2 * PANEL,
    BLOCK = 6, // rows that share each load of the weights: their twelve sums fit any set of registers
    WIDEST_LAYER = 256,
};

typedef float Row[WIDEST_LAYER + PANEL]; // no power of two, which would put every row in the same sets of the cache
typedef float Vector VECTOR_OF(VECTOR_FLOATS);

// Unrolled, so that the sums stay in registers.
#define FOR_EACH_IN_BLOCK(row) _Pragma("GCC unroll 6") for (int row = 0; row < BLOCK; row++)

// The weights have the shape (panels, inputs + 1, PANEL), with the bias last.
typedef struct {
    const float *weights;
    int inputs, outputs;
} Layer;

// `states` has the output and then the cell, `size` of each, for every note or root.
typedef struct {
    Layer gates;
    float *states;
    int inputs, size;
} Lstm;

static Layer take_layer(Arguments *arguments, int inputs) {
    int panels = peek(arguments).rows;
    Layer layer = {take_input(arguments, (int64_t)panels * (inputs + 1) * PANEL), inputs, panels * PANEL};
    require(arguments, panels > 0 && layer.outputs % OUTPUT_MULTIPLE == 0);
    require(arguments, MAX(inputs, layer.outputs) <= WIDEST_LAYER);
    return layer;
}

static Lstm take_lstm(Arguments *arguments, int inputs, int rows) {
    Lstm lstm = {.inputs = inputs, .size = peek(arguments).rows * PANEL / 4};
    lstm.gates = take_layer(arguments, inputs + lstm.size);
    lstm.states = take_output(arguments, (int64_t)rows * 2 * lstm.size);
    return lstm;
}

INLINE const float *weights_of(Layer layer, int output) {
    return layer.weights + output / PANEL * (layer.inputs + 1) * PANEL + output % PANEL;
}

// `in` and `out` have room for `count` rounded up to a whole BLOCK.
static void linear(Layer layer, Row *restrict in, Row *restrict out, int count) {
    for (int output = 0; output < layer.outputs; output += 2 * VECTOR_FLOATS) {
        const float *left = weights_of(layer, output), *right = weights_of(layer, output + VECTOR_FLOATS);
        for (int first = 0; first < count; first += BLOCK) {
            Vector left_sums[BLOCK], right_sums[BLOCK];
            FOR_EACH_IN_BLOCK(row) {
                left_sums[row] = *(const Vector *)(left + layer.inputs * PANEL);
                right_sums[row] = *(const Vector *)(right + layer.inputs * PANEL);
            }
            Row *block = in + first;
            for (ptrdiff_t input = 0; input < layer.inputs; input++) {
                Vector left_weights = *(const Vector *)(left + input * PANEL);
                Vector right_weights = *(const Vector *)(right + input * PANEL);
                FOR_EACH_IN_BLOCK(row) {
                    left_sums[row] += block[row][input] * left_weights;
                    right_sums[row] += block[row][input] * right_weights;
                }
            }
            FOR_EACH_IN_BLOCK(row) {
                *(Vector *)&out[first + row][output] = left_sums[row];
                *(Vector *)&out[first + row][output + VECTOR_FLOATS] = right_sums[row];
            }
        }
    }
}

static void rectified(Layer layer, Row *restrict in, Row *restrict out, int count) {
    linear(layer, in, out, count);
    for (int row = 0; row < count; row++)
        for (int output = 0; output < layer.outputs; output++)
            out[row][output] = out[row][output] < 0 ? 0 : out[row][output];
}

static void update_cells(const float *restrict gates, float *restrict cells, float *restrict outputs, int size) {
    const float *input = gates, *forget = input + size, *update = forget + size, *output = update + size;
    for (int i = 0; i < size; i++)
        cells[i] = sigmoid(forget[i]) * cells[i] + sigmoid(input[i]) * hyperbolic_tangent(update[i]);
    for (int i = 0; i < size; i++)
        outputs[i] = sigmoid(output[i]) * hyperbolic_tangent(cells[i]);
}

// Each of `rows` starts with its input, and gets its output after that. `owners` says whose state goes with each.
static void lstm_step(Lstm lstm, const int *owners, Row *rows, Row *gates, int count) {
    size_t bytes = lstm.size * sizeof(float);
    for (int row = 0; row < count; row++) {
        const float *state = lstm.states + owners[row] * 2 * lstm.size;
        memcpy(rows[row] + lstm.inputs, state, bytes);
        for (int i = 0; i < lstm.size; i += PANEL) // the other parts' work has put the cells out of the cache
            __builtin_prefetch(state + lstm.size + i, 1);
    }
    linear(lstm.gates, rows, gates, count);
    for (int row = 0; row < count; row++) {
        float *state = lstm.states + owners[row] * 2 * lstm.size;
        update_cells(gates[row], state + lstm.size, state, lstm.size);
        memcpy(rows[row] + lstm.inputs, state, bytes);
    }
}
