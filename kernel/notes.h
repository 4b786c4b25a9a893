// The twin of plugins/detectors/default/networks/causal.py.
#pragma once

#include "layers.h"

enum { ONSET, FRAME, LEVEL, RECENT_ONSET, AGE, HEADS };
enum {
    NOTES = 88,
    CONDITIONS = 4,
    AUXILIARY_HEADS = 3,
    NEIGHBOURS = 20,
    CONTEXT_WIDTH = AUXILIARY_HEADS * (NEIGHBOURS + 3),
};

_Static_assert((int)NOTES <= (int)MOST_ROWS, "a layer takes too few rows");

typedef float Auxiliary[NOTES + 1]; // the last is off the keyboard

typedef struct {
    int count, indices[NOTES];
} Notes;

typedef struct {
    int feature_count; // for each note
    const uint16_t *feature_indices, *neighbours;
    Layer input, encoder, fusion;
    Lstm note_lstm, context_lstm;
    const float *auxiliary_weights, *head_weights;
    Auxiliary *auxiliary;
    float (*outputs)[NOTES];
} NoteNetwork;

typedef struct {
    Row first[NOTES + BLOCK], second[NOTES + BLOCK];
} NoteScratch;

// A layer with few outputs, as layers.affine has it: a row for each, with the bias last.
INLINE float head(const float *weights, int output, const float *inputs, int count) {
    weights += output * (count + 1);
    return dot(weights, inputs, count) + weights[count];
}

// One such output for each chosen note. The sigmoids have a loop of their own, which vectorises.
static void run_head(const float *weights, int output, Row *rows, int inputs, const Notes *chosen, bool is_probability,
                     float *by_note) {
    float values[NOTES];
    for (int row = 0; row < chosen->count; row++)
        values[row] = head(weights, output, rows[row], inputs);
    if (is_probability)
        for (int row = 0; row < chosen->count; row++)
            values[row] = sigmoid(values[row]);
    for (int row = 0; row < chosen->count; row++)
        by_note[chosen->indices[row]] = values[row];
}

static void share_context(Auxiliary *auxiliary, const uint16_t *neighbours, const int *notes, int count, Row *rows,
                          int start) {
    for (int kind = 0; kind < AUXILIARY_HEADS; kind++) {
        const float *probabilities = auxiliary[kind];
        float best = greatest_magnitude(probabilities, NOTES), total = 0;
        for (int note = 0; note < NOTES; note++)
            total += probabilities[note];
        float others[NOTES];
        for (int row = 0; row < count; row++)
            others[row] = total - probabilities[notes[row]];
        for (int row = 0; row < count; row++) // apart, so that it vectorises
            others[row] = logarithm(1 + others[row]);
        for (int row = 0; row < count; row++) {
            float *context = rows[row] + start + kind;
#pragma GCC unroll 20
            for (int i = 0; i < NEIGHBOURS; i++)
                context[i * AUXILIARY_HEADS] = probabilities[MIN(neighbours[notes[row] * NEIGHBOURS + i], NOTES)];
            context[NEIGHBOURS * AUXILIARY_HEADS] = probabilities[notes[row]];
            context[(NEIGHBOURS + 1) * AUXILIARY_HEADS] = best;
            context[(NEIGHBOURS + 2) * AUXILIARY_HEADS] = others[row];
        }
    }
}

static NoteNetwork take_note_network(Arguments *arguments) {
    NoteNetwork network = {.feature_count = peek(arguments).size / NOTES};
    network.feature_indices = take_indices(arguments, NOTES * network.feature_count);
    network.neighbours = take_indices(arguments, NOTES * NEIGHBOURS);
    network.input = take_layer(arguments, network.feature_count + CONDITIONS);
    network.encoder = take_layer(arguments, network.input.outputs);
    network.note_lstm = take_lstm(arguments, network.encoder.outputs, NOTES);
    network.auxiliary_weights = take_input(arguments, AUXILIARY_HEADS * (network.note_lstm.size + 1));
    network.auxiliary = take_output(arguments, AUXILIARY_HEADS * (NOTES + 1));
    network.fusion = take_layer(arguments, network.note_lstm.size + CONTEXT_WIDTH);
    network.context_lstm = take_lstm(arguments, network.fusion.outputs, NOTES);
    network.head_weights = take_input(arguments, HEADS * ((int64_t)network.context_lstm.gates.inputs + 1));
    network.outputs = take_output(arguments, HEADS * NOTES);
    return network;
}

// A step for the notes that are `chosen`, on a row of `width` features. The others keep their states and their outputs.
static void step_note_network(NoteNetwork network, const float *features, int width, const float *conditions,
                              const Notes *chosen, void *memory) {
    SCRATCH(NoteScratch, scratch, memory);
    Row *first = scratch->first, *second = scratch->second;
    const int *notes = chosen->indices;
    int count = chosen->count, state_size = network.note_lstm.size;

    for (int row = 0; row < count; row++) {
        const uint16_t *indices = network.feature_indices + notes[row] * network.feature_count;
        gather(features, width, indices, network.feature_count, first[row]);
        memcpy(first[row] + network.feature_count, conditions, CONDITIONS * sizeof *conditions);
    }
    rectified(network.input, first, second, count);
    rectified(network.encoder, second, first, count);
    lstm_step(network.note_lstm, notes, first, second, count);
    for (int row = 0; row < count; row++)
        copy_state(second[row], first[row] + network.note_lstm.inputs, state_size);
    for (int kind = 0; kind < AUXILIARY_HEADS; kind++)
        run_head(network.auxiliary_weights, kind, second, state_size, chosen, true, network.auxiliary[kind]);
    share_context(network.auxiliary, network.neighbours, notes, count, second, state_size);
    rectified(network.fusion, second, first, count);
    lstm_step(network.context_lstm, notes, first, second, count);
    int inputs = network.context_lstm.gates.inputs;
    for (int kind = 0; kind < HEADS; kind++)
        run_head(network.head_weights, kind, first, inputs, chosen, kind != LEVEL, network.outputs[kind]);
}
