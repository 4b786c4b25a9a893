// The twin of engines/dsp/layers.py. Each note, or each root, has a row of values.
#pragma once

#include "maths.h"

enum {
    PANEL = 16, // a layer's weights are stored in panels of so many outputs, one cache line for each input
    OUTPUT_MULTIPLE = 2 * PANEL,
    BLOCK = 6, // rows that share each load of the weights
    // Vectors of outputs that share each load of an input. The sums fill 12 of 16 registers, or 24 of AVX-512's 32.
    NARROWEST_TILE = 2,
    WIDEST_TILE = VECTOR_FLOATS == 16 ? 4 : NARROWEST_TILE,
    FEWEST_SKIPPED_INPUTS = 12, // fewer do not repay the making of the list
    MOST_ROWS = 15 * BLOCK,
    WIDEST_LAYER = 256,
};

typedef float Row[WIDEST_LAYER + PANEL]; // no power of two, which would put every row in the same sets of the cache
typedef float Vector VECTOR_OF(VECTOR_FLOATS);
typedef int32_t Mask VECTOR_OF(VECTOR_FLOATS);

// Unrolled, so that the sums stay in registers.
#define FOR_EACH_IN_BLOCK(row) _Pragma("GCC unroll 6") for (int row = 0; row < BLOCK; row++)
#define FOR_EACH_VECTOR(i) _Pragma("GCC unroll 4") for (int i = 0; i < vectors; i++)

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

// The inputs of a block that are not zero in all its rows. After a ReLU many are, and they add nothing to a sum.
typedef struct {
    int count;
    uint8_t indices[WIDEST_LAYER];
} UsedInputs;

static void find_used_inputs(Row *restrict block, int inputs, UsedInputs *restrict used) {
    uint32_t bits[WIDEST_LAYER];
    for (int input = 0; input < inputs; input++) {
        bits[input] = 0;
        FOR_EACH_IN_BLOCK(row) bits[input] |= (Float){block[row][input]}.bits;
    }
    int zeros = 0;
    for (int input = 0; input < inputs; input++)
        zeros += !bits[input], used->indices[input] = input;
    used->count = inputs;
    if (zeros < FEWEST_SKIPPED_INPUTS)
        return;
    int count = 0;
#pragma GCC unroll 4
    for (int input = 0; input < inputs; input++) {
        used->indices[count] = input;
        count += bits[input] != 0;
    }
    used->count = count;
}

// So many `vectors` of a block's outputs, from `output` on.
INLINE void multiply_tile(Layer layer, Row *restrict block, const UsedInputs *used, int output, int vectors,
                          bool is_rectified, Row *restrict out) {
    const float *weights[WIDEST_TILE];
    Vector sums[BLOCK][WIDEST_TILE];
    FOR_EACH_VECTOR(i) {
        weights[i] = weights_of(layer, output + i * VECTOR_FLOATS);
        FOR_EACH_IN_BLOCK(row) sums[row][i] = *(const Vector *)(weights[i] + layer.inputs * PANEL);
    }
    for (const uint8_t *index = used->indices; index < used->indices + used->count; index++) {
        ptrdiff_t input = *index;
        Vector column[WIDEST_TILE];
        FOR_EACH_VECTOR(i) column[i] = *(const Vector *)(weights[i] + input * PANEL);
        FOR_EACH_IN_BLOCK(row) FOR_EACH_VECTOR(i) sums[row][i] += block[row][input] * column[i];
    }
    FOR_EACH_IN_BLOCK(row) FOR_EACH_VECTOR(i) {
        Vector sum = sums[row][i];
        *(Vector *)&out[row][output + i * VECTOR_FLOATS] = is_rectified ? (Vector)((Mask)sum & ~(sum < 0)) : sum;
    }
}

// `in` and `out` have room for `count` rounded up to a whole BLOCK, which is at most MOST_ROWS.
static void apply(Layer layer, Row *restrict in, Row *restrict out, int count, bool is_rectified) {
    UsedInputs used[MOST_ROWS / BLOCK];
    for (int first = 0; first < count; first += BLOCK)
        find_used_inputs(in + first, layer.inputs, &used[first / BLOCK]);
    int vectors = layer.outputs % (WIDEST_TILE * VECTOR_FLOATS) ? NARROWEST_TILE : WIDEST_TILE;
    for (int output = 0; output < layer.outputs; output += vectors * VECTOR_FLOATS)
        for (int first = 0; first < count; first += BLOCK) {
            const UsedInputs *inputs = &used[first / BLOCK];
            if (vectors == WIDEST_TILE) // each call has a constant, so that its loops unroll
                multiply_tile(layer, in + first, inputs, output, WIDEST_TILE, is_rectified, out + first);
            else
                multiply_tile(layer, in + first, inputs, output, NARROWEST_TILE, is_rectified, out + first);
        }
}

static void linear(Layer layer, Row *restrict in, Row *restrict out, int count) { apply(layer, in, out, count, false); }

static void rectified(Layer layer, Row *restrict in, Row *restrict out, int count) {
    apply(layer, in, out, count, true);
}

static void update_cells(const float *restrict gates, float *restrict cells, float *restrict outputs, int size) {
    const float *input = gates, *forget = input + size, *update = forget + size, *output = update + size;
    for (int i = 0; i < size; i++)
        cells[i] = sigmoid(forget[i]) * cells[i] + sigmoid(input[i]) * hyperbolic_tangent(update[i]);
    for (int i = 0; i < size; i++)
        outputs[i] = sigmoid(output[i]) * hyperbolic_tangent(cells[i]);
}

// An LSTM's size is a multiple of LANES, and too small to repay a call of memcpy.
INLINE void copy_state(float *to, const float *from, int size) {
    for (int i = 0; i < size; i += LANES)
        *(Lanes *)(to + i) = *(const Lanes *)(from + i);
}

// Each of `rows` starts with its input, and gets its output after that. `owners` says whose state goes with each.
static void lstm_step(Lstm lstm, const int *owners, Row *rows, Row *gates, int count) {
    for (int row = 0; row < count; row++) {
        const float *state = lstm.states + owners[row] * 2 * lstm.size;
        copy_state(rows[row] + lstm.inputs, state, lstm.size);
        for (int i = 0; i < lstm.size; i += PANEL) // the other parts' work has put the cells out of the cache
            __builtin_prefetch(state + lstm.size + i, 1);
    }
    linear(lstm.gates, rows, gates, count);
    for (int row = 0; row < count; row++) {
        float *state = lstm.states + owners[row] * 2 * lstm.size;
        update_cells(gates[row], state + lstm.size, state, lstm.size);
        copy_state(rows[row] + lstm.inputs, state, lstm.size);
    }
}
