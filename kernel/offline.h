// The twin of plugins/detectors/default/networks/offline_layers.py.
#pragma once

#include "notes.h"

enum { OFFLINE_HEADS = 3, ENCODED_AT_ONCE = 4 * BLOCK };

// So many values for each step and note.
typedef struct {
    float *values;
    int steps, notes, width;
} Sequence;

INLINE float *values_at(Sequence sequence, int step, int row) {
    return sequence.values + ((ptrdiff_t)step * sequence.notes + row) * sequence.width;
}

static Sequence take_sequence(Arguments *arguments, int steps, int notes, int width, bool is_written) {
    return (Sequence){take(arguments, FLOATS, (int64_t)steps * notes * width, is_written), steps, notes, width};
}

static Notes take_notes(Arguments *arguments) {
    Notes notes = {.count = MIN(peek(arguments).size, NOTES)};
    const uint16_t *indices = take_indices(arguments, notes.count);
    for (int row = 0; row < notes.count && !arguments->has_misfit; row++)
        notes.indices[row] = MIN(indices[row], NOTES - 1);
    return notes;
}

// OfflineLayers.encode.
static void encode_notes(Arguments *arguments) {
    int feature_count = peek(arguments).size / NOTES;
    const uint16_t *feature_indices = take_indices(arguments, NOTES * feature_count);
    Layer input = take_layer(arguments, feature_count), encoder = take_layer(arguments, input.outputs);
    Notes notes = take_notes(arguments);
    int steps = peek(arguments).rows, width = peek(arguments).size / MAX(steps, 1);
    const float *features = take_input(arguments, steps * width);
    int encoded_width = take_number(arguments, 1, encoder.outputs);
    Sequence encoded = take_sequence(arguments, steps, notes.count, encoded_width, true);
    require(arguments, width > 0);
    if (!all_fit(arguments))
        return;
    SCRATCH(NoteScratch, scratch, arguments->scratch);
    for (int done = 0; done < steps * notes.count; done += ENCODED_AT_ONCE) {
        int count = MIN(steps * notes.count - done, ENCODED_AT_ONCE);
        for (int row = 0; row < count; row++) {
            const float *own = features + (done + row) / notes.count * width;
            const uint16_t *indices = feature_indices + notes.indices[(done + row) % notes.count] * feature_count;
            gather(own, width, indices, feature_count, scratch->first[row]);
        }
        rectified(input, scratch->first, scratch->second, count);
        rectified(encoder, scratch->second, scratch->first, count);
        for (int row = 0; row < count; row++)
            memcpy(values_at(encoded, 0, done + row), scratch->first[row], encoded.width * sizeof(float));
    }
}

typedef struct {
    Lstm forward, backward;
} BidirectionalLstm;

// Its gates' weights are for these inputs, its own outputs and the bias.
static int inputs_of_lstm(Array gates) {
    int outputs = gates.rows * PANEL / 4;
    return MAX(0, gates.size / MAX(gates.rows, 1) / PANEL - outputs - 1);
}

static BidirectionalLstm take_bidirectional_lstm(Arguments *arguments, int inputs) {
    Lstm forward = take_lstm(arguments, inputs, NOTES), backward = take_lstm(arguments, inputs, NOTES);
    require(arguments, forward.size == backward.size);
    return (BidirectionalLstm){forward, backward};
}

// From clear states. Each direction stops `margin` steps short of its end. The outputs go from `start` in `out`.
static void run_bidirectional_lstm(BidirectionalLstm both, const Notes *notes, Sequence in, Sequence out, int start,
                                   int margin, NoteScratch *scratch) {
    for (int is_backward = 0; is_backward < 2; is_backward++) {
        Lstm lstm = is_backward ? both.backward : both.forward;
        memset(lstm.states, 0, NOTES * 2 * lstm.size * sizeof(float));
        for (int done = 0; done < in.steps - margin; done++) {
            int step = is_backward ? in.steps - 1 - done : done;
            for (int row = 0; row < notes->count; row++)
                memcpy(scratch->first[row], values_at(in, step, row), lstm.inputs * sizeof(float));
            lstm_step(lstm, notes->indices, scratch->first, scratch->second, notes->count);
            for (int row = 0; row < notes->count; row++)
                memcpy(values_at(out, step, row) + start + is_backward * lstm.size, scratch->first[row] + lstm.inputs,
                       lstm.size * sizeof(float));
        }
    }
}

// Replaces the first `alone` values of each note with the fusion of those and its context.
static void fuse(Layer fusion, const float *auxiliary_weights, const uint16_t *neighbours, const Notes *notes,
                 Sequence hidden, int alone, NoteScratch *scratch) {
    Auxiliary auxiliary[AUXILIARY_HEADS] = {{0}};
    for (int step = 0; step < hidden.steps; step++) {
        for (int row = 0; row < notes->count; row++) {
            const float *own = memcpy(scratch->first[row], values_at(hidden, step, row), alone * sizeof(float));
            for (int kind = 0; kind < AUXILIARY_HEADS; kind++)
                auxiliary[kind][notes->indices[row]] = sigmoid(head(auxiliary_weights, kind, own, alone));
        }
        share_context(auxiliary, neighbours, notes->indices, notes->count, scratch->first, alone);
        rectified(fusion, scratch->first, scratch->second, notes->count);
        for (int row = 0; row < notes->count; row++)
            memcpy(values_at(hidden, step, row), scratch->second[row], fusion.outputs * sizeof(float));
    }
}

// OfflineLayers.decode, for one window. `hidden` is room for what lies between the layers.
static void decode_notes(Arguments *arguments) {
    const uint16_t *neighbours = take_indices(arguments, NOTES * NEIGHBOURS);
    int encoded_width = inputs_of_lstm(peek(arguments));
    BidirectionalLstm note_lstm = take_bidirectional_lstm(arguments, encoded_width);
    int alone = 2 * note_lstm.forward.size;
    const float *auxiliary_weights = take_input(arguments, AUXILIARY_HEADS * (alone + 1));
    Layer fusion = take_layer(arguments, alone + CONTEXT_WIDTH);
    BidirectionalLstm context_lstm = take_bidirectional_lstm(arguments, fusion.outputs);
    int together = fusion.outputs + 2 * context_lstm.forward.size;
    const float *head_weights = take_input(arguments, OFFLINE_HEADS * (together + 1));
    Notes notes = take_notes(arguments);
    int steps = peek(arguments).rows;
    Sequence encoded = take_sequence(arguments, steps, notes.count, encoded_width, false);
    Sequence hidden = take_sequence(arguments, steps, notes.count, MAX(alone, together), true);
    int margin = take_number(arguments, 0, steps / 2);
    Sequence heads = take_sequence(arguments, steps - 2 * margin, OFFLINE_HEADS, NOTES, true);
    if (!all_fit(arguments))
        return;
    SCRATCH(NoteScratch, scratch, arguments->scratch);
    run_bidirectional_lstm(note_lstm, &notes, encoded, hidden, 0, 0, scratch);
    fuse(fusion, auxiliary_weights, neighbours, &notes, hidden, alone, scratch);
    run_bidirectional_lstm(context_lstm, &notes, hidden, hidden, fusion.outputs, margin, scratch);
    for (int step = 0; step < heads.steps; step++)
        for (int row = 0; row < notes.count; row++)
            for (int kind = 0; kind < OFFLINE_HEADS; kind++) {
                float logit = head(head_weights, kind, values_at(hidden, margin + step, row), together);
                values_at(heads, step, kind)[notes.indices[row]] = kind == LEVEL ? logit : sigmoid(logit);
            }
}
