/*
 * air.h - what the stand-ins for librtlsdr and libhackrf share: their pace, and
 * the faults that they suffer. Define PREFIX before including.
 *
 * Settings, after PREFIX (FAKE_RTL_ or FAKE_HACKRF_), beside those in signals.h:
 *   COUNT=n           radios (default 1, at most 8)
 *   FILE=path         loop this file of raw samples whatever the tuning
 *   CRYSTAL=ppm       how fast the tuner's crystal runs (default 0)
 *   PACE=1|0          real time (default), or as fast as possible
 *   STALE=n           buffers that still carry the old tuning after a retune:
 *                     the one being filled and the next n-1 (default 1)
 *   TUNE_MS=n         how long a retune takes (default 0)
 *   DEAF=low:high     tuning to these frequencies fails
 *   BUSY=1            another program holds every radio
 *   LOG=path          append "RADIO SETTING VALUE SECONDS" for each setting made
 *   STATS=path        on close, append the samples delivered as one line
 * Faults, each as after_s:for_s from the process's first call of the library:
 *   UNPLUG            all radios vanish. Older handles stay dead, as with USB.
 *   LOSE              samples are dropped without a word
 *   HANG              looking for radios, tuning and closing block meanwhile
 */
#ifndef AIR_H
#define AIR_H

#include "signals.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { MAX_DEVICES = 8, MAX_RETUNES = 32 };

/* One open radio. */
typedef struct {
    uint32_t index;
    double opened_at;
    uint8_t sign_flip; /* 0x80 turns unsigned samples into signed ones */
    atomic_bool streaming, cancel;
    atomic_uint rate;
    atomic_int gain_tenths;

    pthread_mutex_t lock;    /* guards this group */
    uint64_t delivered;      /* samples handed to the caller */
    uint32_t buffer_samples; /* length of one queued buffer */
    double air_hz;           /* tuning of the samples now being made */
    struct {
        uint64_t at;
        double hz;
    } retunes[MAX_RETUNES];
    int n_retunes;

    /* Touched by the reading thread only. */
    double due; /* when the last buffer was complete */
    signal_t signal;
    size_t file_pos;
} radio_t;

/* ---- Configuration ------------------------------------------------------ */

static struct {
    uint32_t count, stale;
    bool pace, busy;
    double crystal_ppm, tune_ms;
    span_t unplug, lose, hang, deaf;
    const uint8_t *file;
    size_t file_len;
    const char *stats;
} cfg;

static _Atomic(radio_t *) claimed[MAX_DEVICES];

static span_t env_fault(const char *name)
{
    span_t pair = env_pair(name);
    double from = now() + pair.from;
    return (span_t){from, from + pair.until};
}

static void load_file(const char *path)
{
    struct stat st;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &st) || st.st_size < 2)
        bad_setting("FILE");
    cfg.file_len = st.st_size & ~(off_t)1; /* whole samples only */
    cfg.file = mmap(NULL, cfg.file_len, PROT_READ, MAP_PRIVATE, fd, 0);
    if (cfg.file == MAP_FAILED)
        bad_setting("FILE");
    close(fd);
}

static void load_config(void)
{
    cfg.count = env_number("COUNT", 1, 0, MAX_DEVICES);
    cfg.pace = env_number("PACE", 1, 0, 1);
    cfg.busy = env_number("BUSY", 0, 0, 1);
    cfg.stale = env_number("STALE", 1, 0, 1000);
    cfg.tune_ms = env_number("TUNE_MS", 0, 0, 900);
    cfg.crystal_ppm = env_number("CRYSTAL", 0, -1000, 1000);
    cfg.stats = env("STATS");
    cfg.deaf = env_pair("DEAF");
    load_signals();
    if (env("FILE"))
        load_file(env("FILE"));
    cfg.unplug = env_fault("UNPLUG");
    cfg.lose = env_fault("LOSE");
    cfg.hang = env_fault("HANG");
}

/* ---- Finding, opening and closing --------------------------------------- */

static void hang_if_due(void)
{
    while (within(cfg.hang, now()))
        usleep(10000);
}

/* Every way into a library passes through here. */
static uint32_t radios_present(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_config);
    hang_if_due();
    return within(cfg.unplug, now()) ? 0 : cfg.count;
}

/* False for no handle, and for one that has lived through the unplugging. */
static bool alive(const radio_t *r)
{
    return r && (now() < cfg.unplug.from || r->opened_at >= cfg.unplug.until);
}

/* Logs a setting. False if the radio is not there to take it. */
static bool note(const radio_t *r, const char *setting, double value)
{
    if (!alive(r))
        return false;
    log_setting(r->index, setting, value);
    return true;
}

/* Sets up a zeroed radio. False if it is in use. */
static bool claim(radio_t *r, uint32_t index, uint32_t rate, uint32_t buffer_samples)
{
    static pthread_mutex_t opening = PTHREAD_MUTEX_INITIALIZER;
    r->index = index;
    r->opened_at = now();
    r->rate = rate;
    r->buffer_samples = buffer_samples;
    r->signal.rng = air.seed * MAX_DEVICES + index;
    pthread_mutex_init(&r->lock, NULL);

    pthread_mutex_lock(&opening);
    bool busy = cfg.busy || alive(claimed[index]); /* a dead handle holds no claim */
    if (!busy)
        claimed[index] = r;
    pthread_mutex_unlock(&opening);
    return !busy;
}

/* Call once the stream has ended. */
static void release(radio_t *r)
{
    hang_if_due();
    /* Enumeration opens and closes radios; leave those out of the count. */
    FILE *stats = cfg.stats && r->delivered ? fopen(cfg.stats, "a") : NULL;
    if (stats) {
        fprintf(stats, "%llu\n", (unsigned long long)r->delivered);
        fclose(stats);
    }
    if (r->delivered)
        note(r, "closed", 1);
    radio_t *self = r;
    atomic_compare_exchange_strong(&claimed[r->index], &self, NULL);
    pthread_mutex_destroy(&r->lock);
}

/* ---- Tuning ------------------------------------------------------------- */

/* Tunes to `hz` on the dial of a radio that corrects its crystal by `ppm`. */
static bool retune(radio_t *r, double hz, int ppm)
{
    hang_if_due();
    if (within(cfg.deaf, hz) || !note(r, "frequency", hz))
        return false;
    if (cfg.tune_ms)
        usleep(1000 * cfg.tune_ms);
    pthread_mutex_lock(&r->lock);
    if (r->n_retunes == MAX_RETUNES)
        r->n_retunes--; /* full: the newest request replaces the one before */
    /* Nothing is stale before the first sample. */
    uint64_t stale = r->delivered || r->streaming ? (uint64_t)cfg.stale * r->buffer_samples : 0;
    r->retunes[r->n_retunes].at = r->delivered + stale;
    r->retunes[r->n_retunes++].hz = hz * (1e6 + cfg.crystal_ppm) / (1e6 + ppm);
    pthread_mutex_unlock(&r->lock);
    return true;
}

/* Applies the retunes whose stale samples have gone. Call with the lock held. */
static void apply_retunes(radio_t *r, uint64_t up_to)
{
    while (r->n_retunes && r->retunes[0].at <= up_to) {
        r->air_hz = r->retunes[0].hz;
        memmove(r->retunes, r->retunes + 1, --r->n_retunes * sizeof r->retunes[0]);
    }
}

/* Forgets all that is queued, and queues buffers of this length from now on. */
static void flush(radio_t *r, uint32_t buffer_samples)
{
    pthread_mutex_lock(&r->lock);
    apply_retunes(r, UINT64_MAX);
    r->buffer_samples = buffer_samples;
    pthread_mutex_unlock(&r->lock);
}

/* ---- Making samples ----------------------------------------------------- */

static void copy_from_file(radio_t *r, uint8_t *out, size_t bytes)
{
    while (bytes) {
        size_t left = cfg.file_len - r->file_pos, n = bytes < left ? bytes : left;
        memcpy(out, cfg.file + r->file_pos, n);
        r->file_pos = (r->file_pos + n) % cfg.file_len;
        out += n;
        bytes -= n;
    }
}

/* Writes n <= BLOCK 8-bit samples as heard at `centre`. */
static void digitise(radio_t *r, uint8_t *out, size_t n, double centre)
{
    float iq[2 * BLOCK];
    synthesise(&r->signal, iq, n, centre, r->rate, r->gain_tenths / 10.0);
    uint8_t sign_flip = r->sign_flip;
    for (size_t i = 0; i < 2 * n; i++) {
        int v = iq[i] + 128; /* 127.5 for the midpoint, 0.5 to round */
        out[i] = (v < 0 ? 0 : v > 255 ? 255 : v) ^ sign_flip;
    }
}

/* Writes the next samples, each at the tuning that it was taken at. */
static void fill(radio_t *r, uint8_t *out, size_t samples)
{
    while (samples) {
        size_t n = cfg.file || samples < BLOCK ? samples : BLOCK;
        pthread_mutex_lock(&r->lock);
        apply_retunes(r, r->delivered);
        if (r->n_retunes && r->retunes[0].at - r->delivered < n)
            n = r->retunes[0].at - r->delivered;
        double centre = r->air_hz;
        r->delivered += n;
        pthread_mutex_unlock(&r->lock);

        if (cfg.file)
            copy_from_file(r, out, 2 * n);
        else
            digitise(r, out, n, centre);
        out += 2 * n;
        samples -= n;
    }
}

/* Waits until `samples` more would have arrived. A reader that is late may
 * catch up by `slack` seconds, no more. False if cancelled or unplugged. */
static bool wait_for(radio_t *r, size_t samples, double slack)
{
    if (cfg.pace)
        r->due = fmax(r->due, now() - slack) + (double)samples / r->rate;
    if (within(cfg.lose, r->due))
        r->due = cfg.lose.until;
    while (alive(r) && !r->cancel) {
        double left = cfg.pace ? r->due - now() : 0;
        if (left <= 0)
            return true;
        nanosleep(&(struct timespec){.tv_nsec = fmin(left, 0.02) * 1e9}, NULL);
    }
    return false;
}

#endif
