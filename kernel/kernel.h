// The compiled kernel: the arithmetic of a hop, as operations on arrays that the caller owns.
//
// An operation keeps nothing between calls and allocates nothing. Its tables and weights are made by the NumPy code
// that it is the twin of. It checks the type and the size of each array, and clamps each index that it reads from one.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if !defined(__GNUC__) && !defined(__clang__)
#error "The kernel needs the vector extensions of GCC or Clang."
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define FLOATS_IN(type) (sizeof(type) / sizeof(float))

enum {
    INTERFACE = 7, // raise it, here and in engines/dsp/kernel.py, when an operation's arguments change
    MAX_ARRAYS = 40,
    MAX_RESULTS = 24,
    MAX_ITEMS = 1 << 24,
    CACHE_LINE = 64,
    SCRATCH_BYTES = 256 << 10,
};

// float32, of which a complex64 is two; uint16; and one number in place of an array.
typedef enum { OTHER, FLOATS, INDICES, NUMBER } Type;

typedef struct {
    void *data; // contiguous
    Type type;
    int size, rows; // how many items it has in all, and along its first axis
    bool is_writable;
    double number;
} Array;

// An operation takes its arrays in order, and returns at once unless `all_fit`.
typedef struct {
    const Array *arrays;
    int count, taken;
    void *scratch; // SCRATCH_BYTES, with anything in them
    bool has_misfit;
    int result_count;
    double results[MAX_RESULTS];
} Arguments;

typedef struct {
    const char *name;
    void (*run)(Arguments *);
} Operation;

typedef struct {
    const char *name;
    const Operation *operations; // up to one with no name; NULL if this processor cannot run them
} InstructionSet;

enum { INSTRUCTION_SETS = 3 };
InstructionSet instruction_set(int rank); // the widest is first
const Operation *find_operation(const char *instruction_set_name, const char *name);
void run_operation(const Operation *operation, Arguments *arguments);

// The array that is next to be taken.
static inline Array peek(const Arguments *arguments) {
    return arguments->taken < arguments->count ? arguments->arrays[arguments->taken] : (Array){0};
}

static inline void require(Arguments *arguments, bool condition) { arguments->has_misfit |= !condition; }

static inline void *take(Arguments *arguments, Type type, int64_t size, bool is_written) {
    Array array = peek(arguments);
    require(arguments, array.type == type && array.size == size && (array.is_writable || !is_written));
    arguments->taken++;
    return array.data;
}

static inline const void *take_input(Arguments *arguments, int64_t size) {
    return take(arguments, FLOATS, size, false);
}

static inline void *take_output(Arguments *arguments, int64_t size) { return take(arguments, FLOATS, size, true); }

static inline const uint16_t *take_indices(Arguments *arguments, int64_t size) {
    return take(arguments, INDICES, size, false);
}

static inline double take_number(Arguments *arguments, double low, double high) {
    double number = peek(arguments).number;
    take(arguments, NUMBER, 0, false);
    bool is_in_range = number >= low && number <= high;
    require(arguments, is_in_range);
    return is_in_range ? number : low;
}

static inline void give(Arguments *arguments, double result) { arguments->results[arguments->result_count++] = result; }

static inline bool all_fit(Arguments *arguments) {
    require(arguments, arguments->taken == arguments->count);
    return !arguments->has_misfit;
}
