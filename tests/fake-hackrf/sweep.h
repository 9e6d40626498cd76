/*
 * sweep.h - the HackRF firmware's sweep: the order of its tunings, and its
 * blocks, each headed by its frequency. Each pass is logged as "sweep_pass".
 *
 * FAKE_HACKRF_SKIP=low:high leaves the header off the blocks of these
 * frequencies, as if they had been spoilt on the way.
 */
#ifndef SWEEP_H
#define SWEEP_H

#include "../fake-air/air.h"

enum {
    BLOCK_BYTES = 16384,
    BLOCKS_DISCARDED = 2, /* after each that is sent */
    MAX_RANGES = 10,
    INTERLEAVED = 1,
};

typedef struct {
    uint16_t ranges_mhz[MAX_RANGES][2];
    int n_ranges, style;
    uint32_t blocks_per_tuning, step_hz, offset_hz;

    int range;
    uint64_t hz;
    uint32_t blocks_sent;
    bool is_second_of_pair;
} sweep_t;

static bool plan_sweep(sweep_t *s, const uint16_t *ranges_mhz, int n_ranges, uint32_t bytes, uint32_t step_hz,
                       uint32_t offset_hz, int style)
{
    if (n_ranges < 1 || n_ranges > MAX_RANGES || !bytes || bytes % BLOCK_BYTES || !step_hz || style > INTERLEAVED)
        return false;
    memset(s, 0, sizeof *s);
    memcpy(s->ranges_mhz, ranges_mhz, n_ranges * sizeof s->ranges_mhz[0]);
    s->n_ranges = n_ranges;
    s->style = style;
    s->blocks_per_tuning = bytes / BLOCK_BYTES;
    s->step_hz = step_hz;
    s->offset_hz = offset_hz;
    s->hz = ranges_mhz[0] * 1000000ull;
    return true;
}

static void step_sweep(sweep_t *s)
{
    bool starts_pair = s->style == INTERLEAVED && !s->is_second_of_pair;
    s->is_second_of_pair = starts_pair;
    if (starts_pair) {
        s->hz += s->step_hz / 4;
    } else if (s->hz + s->step_hz >= s->ranges_mhz[s->range][1] * 1000000ull) {
        s->range = (s->range + 1) % s->n_ranges;
        s->hz = s->ranges_mhz[s->range][0] * 1000000ull;
    } else {
        s->hz += s->style == INTERLEAVED ? 3 * s->step_hz / 4 : s->step_hz;
    }
}

static void fill_sweep(radio_t *r, sweep_t *s, uint8_t *out, size_t bytes)
{
    span_t skip = env_pair("SKIP");
    for (uint8_t *block = out; block < out + bytes; block += BLOCK_BYTES) {
        if (s->hz == s->ranges_mhz[0][0] * 1000000ull && !s->blocks_sent)
            note(r, "sweep_pass", s->hz);
        pthread_mutex_lock(&r->lock);
        r->air_hz = (s->hz + s->offset_hz) * (1 + cfg.crystal_ppm / 1e6);
        pthread_mutex_unlock(&r->lock);
        /* Blocks do not join, so the carriers come back at other phases. */
        for (int t = 0; t < air.tones.count; t++)
            r->signal.tone_phase[t] = next_random(&r->signal.rng) / 0x1p32 * 2 * M_PI;
        fill(r, block, BLOCK_BYTES / 2);

        block[0] = block[1] = within(skip, s->hz) ? 0 : 0x7f;
        for (int byte = 0; byte < 8; byte++)
            block[2 + byte] = s->hz >> 8 * byte;
        s->blocks_sent = (s->blocks_sent + 1) % s->blocks_per_tuning;
        if (!s->blocks_sent)
            step_sweep(s);
    }
}

#endif
