/*
 * signals.h - what every stand-in hears, and the flaws of its receiver.
 *
 * Settings, after PREFIX (FAKE_RTL_, FAKE_HACKRF_ or FAKE_SOAPY_):
 *   NOISE=dBFS        total Gaussian noise power (default -35)
 *   TONES=hz:dBFS,... carriers at absolute frequencies; only those within half
 *                     the sample rate of the tuning appear. 0 dBFS is a complex
 *                     tone that just reaches the rails.
 *   WIDE=centre:width:dB[:fade_dB[:spacing]],...
 *                     noise-like signals, whose mean density is dB above that
 *                     of the noise. An echo cuts notches that are fade_dB below
 *                     the peaks, `spacing` hertz apart (default width / 3).
 *   AT_GAIN=dB        those levels hold at this gain, and follow the gain from
 *                     there (default: gain has no effect)
 *   SEED=n            noise seed (default 1)
 * Flaws, all absent by default:
 *   ROLLOFF=dB        the filter's loss at half the sample rate. With 10, it is
 *                     2 dB at four fifths of the way there.
 *   IMAGE=dB          everything is mirrored about the tuning, this much weaker
 *   SPURS=offset:dBFS,... carriers that keep this distance from the tuning
 *   HOP_GAIN=dB       each tuning has its own gain, up to this much more or less
 *   CONVERTER=dBFS    noise that follows neither the gain nor the filter
 *
 * There is always a DC offset. Aliases are not modelled.
 */
#ifndef SIGNALS_H
#define SIGNALS_H

#include "settings.h"

#define BLOCK 1024 /* the most samples synthesised at a time */
#define BINS 1024  /* of the spectrum from which shaped noise is made */
#define LANES 8    /* phasors turned side by side, which the compiler vectorises */
#define GAUSS_SIZE 65536
#define FILTER_ORDER 6
#define FULL_SCALE 127.5 /* levels are in the counts of an 8-bit converter */
#define DC_I 0.8f        /* about -43 dBFS in all */
#define DC_Q (-0.5f)

static struct {
    uint64_t seed;
    double at_gain, rolloff_db, hop_gain_db;
    float noise, converter, image; /* amplitudes */
    list_t tones, wide, spurs;
    float gauss[GAUSS_SIZE]; /* with a variance of 1/2 */
    float turn_re[BINS / 2], turn_im[BINS / 2], window[BINS];
} air;

/* One radio's signal. Zero it, and seed `rng`. */
typedef struct {
    uint64_t rng;
    double tone_phase[MAX_ENTRIES], spur_phase[MAX_ENTRIES];

    /* The noise's spectrum at this tuning and rate. */
    double centre, rate;
    bool is_flat;
    float bin_amplitude[BINS];
    /* Overlapping segments of that noise. The first half is complete, and `ready` of its samples are unread. */
    float overlap[2 * BINS];
    size_t ready;
} signal_t;

static double amplitude_of(double db) { return pow(10, db / 20); }

/* A 64-bit linear congruential generator; only its top half is used. */
static uint32_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return *state >> 32;
}

static void load_signals(void)
{
    air.seed = env_number("SEED", 1, 0, UINT32_MAX);
    air.at_gain = env_number("AT_GAIN", NAN, -120, 120);
    air.rolloff_db = env_number("ROLLOFF", 0, 0, 100);
    air.hop_gain_db = env_number("HOP_GAIN", 0, 0, 40);
    air.noise = FULL_SCALE * amplitude_of(env_number("NOISE", -35, -200, 20));
    air.converter = FULL_SCALE * amplitude_of(env_number("CONVERTER", -INFINITY, -200, 20));
    air.image = amplitude_of(-env_number("IMAGE", INFINITY, 0, 200));
    env_list("TONES", 2, &air.tones);
    env_list("WIDE", 3, &air.wide);
    env_list("SPURS", 2, &air.spurs);

    /* Box-Muller, with each value's negative too so that the mean is exactly 0. */
    uint64_t state = 1;
    for (int i = 0; i < GAUSS_SIZE; i += 2) {
        double u = (next_random(&state) + 0.5) / 0x1p32, v = next_random(&state) / 0x1p32;
        air.gauss[i] = sqrt(-log(u)) * cos(2 * M_PI * v);
        air.gauss[i + 1] = -air.gauss[i];
    }
    for (int i = 0; i < BINS / 2; i++) {
        air.turn_re[i] = cos(2 * M_PI * i / BINS);
        air.turn_im[i] = sin(2 * M_PI * i / BINS);
    }
    /* The Vorbis window: at half overlap its squares add up to 1. */
    for (int i = 0; i < BINS; i++)
        air.window[i] = sin(M_PI / 2 * pow(sin(M_PI * (i + 0.5) / BINS), 2));
}

/* A Butterworth filter's amplitude response, at `offset` from the tuning. */
static double filter_response(double offset, double rate)
{
    double excess_at_edge = pow(10, air.rolloff_db / 10) - 1;
    return 1 / sqrt(1 + excess_at_edge * pow(2 * offset / rate, 2 * FILTER_ORDER));
}

/* The wide signals' density at `hz`, as a multiple of the noise's. */
static double wide_density(double hz)
{
    double density = 0;
    for (int w = 0; w < air.wide.count; w++) {
        const double *entry = air.wide.entries[w];
        double offset = hz - entry[0], width = entry[1], spacing = entry[4] ? entry[4] : width / 3;
        if (fabs(offset) > width / 2)
            continue;
        double depth = pow(10, entry[3] / 10), swing = (depth - 1) / (depth + 1);
        density += pow(10, entry[2] / 10) * (1 + swing * cos(2 * M_PI * offset / spacing));
    }
    return density;
}

static double hop_gain_db(double centre)
{
    uint64_t state = (uint64_t)centre * 0x9e3779b97f4a7c15u;
    state ^= state >> 29;
    return air.hop_gain_db * (next_random(&state) / 0x1p31 - 1);
}

static void add_noise(signal_t *s, float *iq, size_t n, float amplitude)
{
    uint64_t rng = s->rng;
    for (size_t i = 0; i < n; i++) {
        uint32_t bits = next_random(&rng);
        iq[2 * i] += amplitude * air.gauss[bits >> 16];
        iq[2 * i + 1] += amplitude * air.gauss[bits & 0xffff];
    }
    s->rng = rng;
}

/* In place, from bins in bit-reversed order. */
static void inverse_fft(float *iq)
{
    for (size_t half = 1; half < BINS; half *= 2)
        for (size_t start = 0; start < BINS; start += 2 * half)
            for (size_t k = 0; k < half; k++) {
                float *a = iq + 2 * (start + k), *b = a + 2 * half;
                float c = air.turn_re[k * (BINS / 2 / half)], s = air.turn_im[k * (BINS / 2 / half)];
                float re = b[0] * c - b[1] * s, im = b[0] * s + b[1] * c;
                b[0] = a[0] - re;
                b[1] = a[1] - im;
                a[0] += re;
                a[1] += im;
            }
}

static int bit_reversed(int bin)
{
    int reversed = 0;
    for (int bit = 1; bit < BINS; bit *= 2)
        reversed = 2 * reversed + !!(bin & bit);
    return reversed;
}

/* Adds a segment of shaped noise, which completes half a segment's samples. */
static void add_segment(signal_t *s)
{
    float iq[2 * BINS] = {0};
    add_noise(s, iq, BINS, 1);
    for (int i = 0; i < 2 * BINS; i++)
        iq[i] *= s->bin_amplitude[i / 2];
    inverse_fft(iq);
    for (int i = 0; i < 2 * BINS; i++)
        s->overlap[i] = (i < BINS ? s->overlap[BINS + i] : 0) + air.window[i / 2] * iq[i];
    s->ready = BINS / 2;
}

static void shape_noise(signal_t *s, double centre, double rate)
{
    s->centre = centre;
    s->rate = rate;
    s->is_flat = !air.rolloff_db;
    for (int w = 0; w < air.wide.count; w++)
        s->is_flat &= fabs(air.wide.entries[w][0] - centre) > (air.wide.entries[w][1] + rate) / 2;
    if (s->is_flat)
        return;
    for (int bin = 0; bin < BINS; bin++) {
        double offset = (bin < BINS / 2 ? bin : bin - BINS) * rate / BINS;
        double density = 1 + wide_density(centre + offset);
        s->bin_amplitude[bit_reversed(bin)] = sqrt(density / BINS) * filter_response(offset, rate);
    }
    /* This segment's first half overlaps the last tuning's noise, so it is not used. */
    add_segment(s);
    s->ready = 0;
}

static void add_shaped_noise(signal_t *s, float *iq, size_t n, float amplitude)
{
    for (size_t i = 0; i < n; i++) {
        if (!s->ready)
            add_segment(s);
        const float *sample = s->overlap + BINS - 2 * s->ready--;
        iq[2 * i] += amplitude * sample[0];
        iq[2 * i + 1] += amplitude * sample[1];
    }
}

/* Adds to n samples rounded up to whole lanes. `phase` runs on between calls. */
static void add_tone(float *iq, size_t n, double amplitude, double cycles_per_sample, double *phase)
{
    double step = 2 * M_PI * cycles_per_sample;
    float re[LANES], im[LANES], c = cos(LANES * step), s = sin(LANES * step);
    for (int k = 0; k < LANES; k++) {
        re[k] = amplitude * cos(*phase + k * step);
        im[k] = amplitude * sin(*phase + k * step);
    }
    for (size_t i = 0; i < n; i += LANES) {
        for (int k = 0; k < LANES; k++) {
            iq[2 * (i + k)] += re[k];
            iq[2 * (i + k) + 1] += im[k];
            float turned = re[k] * c - im[k] * s;
            im[k] = re[k] * s + im[k] * c;
            re[k] = turned;
        }
    }
    *phase = fmod(*phase + step * n, 2 * M_PI);
}

/* Writes n <= BLOCK samples as heard at `centre` into `iq`, which has room for BLOCK. */
static void synthesise(signal_t *s, float *iq, size_t n, double centre, double rate, double gain_db)
{
    float gain = amplitude_of(hop_gain_db(centre) + (isnan(air.at_gain) ? 0 : gain_db - air.at_gain));
    memset(iq, 0, 2 * BLOCK * sizeof *iq);
    if (centre != s->centre || rate != s->rate)
        shape_noise(s, centre, rate);
    (s->is_flat ? add_noise : add_shaped_noise)(s, iq, n, gain * air.noise);
    for (int t = 0; t < air.tones.count; t++) {
        double offset = air.tones.entries[t][0] - centre;
        if (fabs(offset) >= rate / 2)
            continue;
        double amplitude = FULL_SCALE * amplitude_of(air.tones.entries[t][1]) * filter_response(offset, rate);
        add_tone(iq, n, gain * amplitude, offset / rate, &s->tone_phase[t]);
    }
    /* Unequal I and Q add a little of the conjugate, which is the mirror image. */
    for (size_t i = 0; i < n; i++) {
        iq[2 * i] = DC_I + iq[2 * i] * (1 + air.image);
        iq[2 * i + 1] = DC_Q + iq[2 * i + 1] * (1 - air.image);
    }
    for (int t = 0; t < air.spurs.count; t++) {
        const double *spur = air.spurs.entries[t];
        add_tone(iq, n, FULL_SCALE * amplitude_of(spur[1]), spur[0] / rate, &s->spur_phase[t]);
    }
    if (air.converter)
        add_noise(s, iq, n, air.converter);
}

#endif
