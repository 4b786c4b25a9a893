// Every operation. This is compiled once for each instruction set, by a file that defines VECTOR_FLOATS, the name
// OPERATIONS for the table and, if it needs more than the baseline, TARGET.
#include <math.h>

#include "kernel.h"

#pragma GCC diagnostic ignored "-Wpsabi" // vectors are passed only between inlined functions

#define PRAGMA_TEXT(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_TEXT(text)
#if defined(TARGET) && defined(__clang__)
PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#elif defined(TARGET)
PRAGMA(GCC target(TARGET))
#endif

#include "chords.h"
#include "detection.h"
#include "offline.h"
#include "tuner.h"

#if defined(TARGET) && defined(__clang__)
PRAGMA(clang attribute pop)
#endif

const Operation OPERATIONS[] = {
    {"sums", sums},
    {"peak", peak},
    {"resample", resample},
    {"partials", partials},
    {"features", features},
    {"detect_notes", detect_notes},
    {"encode_notes", encode_notes},
    {"decode_notes", decode_notes},
    {"chroma", chroma},
    {"chord_network", chord_network},
    {"power_chords", power_chords},
    {"chord_evidence", chord_evidence},
    {0},
};
