// JACK's process callback for a MIDI output, the twin of JackClient._process in engines/midi/jack_client.py.
// It is handed libjack's functions, so that the kernel builds without JACK and runs with PipeWire's libjack too.
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { MIDI_RECORD_BYTES = 4, MIDI_RECORDS_PER_CYCLE = 512 }; // a record is a message's size, and then its bytes

// JackClient makes it, with the fields in this order.
typedef struct {
    void *port, *ring; // the port is null until it has been registered
    void *(*port_get_buffer)(void *port, uint32_t frames);
    void (*clear_buffer)(void *buffer);
    int (*event_write)(void *buffer, uint32_t frame, const unsigned char *message, size_t size);
    size_t (*ring_read)(void *ring, unsigned char *bytes, size_t size);
} JackMidi;

static int write_jack_midi(uint32_t frames, JackMidi *jack) {
    void *buffer = jack->port ? jack->port_get_buffer(jack->port, frames) : NULL;
    if (!buffer)
        return 0;
    jack->clear_buffer(buffer);
    unsigned char record[MIDI_RECORD_BYTES];
    for (int count = 0; count < MIDI_RECORDS_PER_CYCLE && jack->ring_read(jack->ring, record, sizeof record); count++)
        jack->event_write(buffer, 0, record + 1, record[0]);
    return 0;
}
