/*
 * fake_hackrf.c - a stand-in for libhackrf that presents virtual HackRFs, so
 * that the unmodified SoapyHackRF module and hackrf_sweep run with no hardware.
 * It exports the part of the ABI that they use, and cannot transmit.
 *
 *   cc -O3 -shared -fPIC -pthread -o DIR/libhackrf.so.0 fake_hackrf.c -lm
 *   LD_LIBRARY_PATH=DIR FAKE_HACKRF_TONES=2412e6:-20 sparsense monitor ...
 *
 * air.h lists the settings. Serials are 32 hex digits that count from 1.
 * FAKE_HACKRF_OLD_FIRMWARE=1 refuses to sweep.
 */
#define PREFIX "FAKE_HACKRF_"
#include "../fake-air/air.h"
#include "sweep.h"

enum {
    SUCCESS = 0,
    IS_STREAMING = 1,
    ERR_INVALID_PARAM = -2,
    ERR_NOT_FOUND = -5,
    ERR_BUSY = -6,
    ERR_NO_MEM = -11,
    ERR_LIBUSB = -1000,
    ERR_THREAD = -1001,
    ERR_STREAMING_STOPPED = -1003,
    ERR_USB_API_VERSION = -1005,
    BOARD_HACKRF_ONE = 2,
    TRANSFER_BYTES = 262144,
};
/* A real HackRF allows only four transfers' delay, but its samples cost no CPU. These do. */
#define SLACK_S 0.25

typedef struct hackrf_device hackrf_device;

typedef struct {
    hackrf_device *device;
    uint8_t *buffer;
    int buffer_length, valid_length;
    void *rx_ctx, *tx_ctx;
} hackrf_transfer;

typedef int (*hackrf_callback)(hackrf_transfer *transfer);

typedef struct {
    uint32_t part_id[2], serial_no[4];
} hackrf_identity;

typedef struct {
    void *details[3]; /* serial numbers, board ids and USB indices, which the module never reads */
    int devicecount;
} hackrf_device_list_t;

struct hackrf_device {
    radio_t radio;
    sweep_t sweep;
    bool sweeping;
    int lna, vga, amp;
    bool has_thread;
    pthread_t thread;
    hackrf_callback callback;
    void *ctx;
    uint8_t buffer[TRANSFER_BYTES];
};

static int accepted(const hackrf_device *d, const char *setting, double value)
{
    return d && note(&d->radio, setting, value) ? SUCCESS : ERR_LIBUSB;
}

/* ---- Finding and opening ------------------------------------------------ */

int hackrf_init(void) { return SUCCESS; }
int hackrf_exit(void) { return SUCCESS; }

hackrf_device_list_t *hackrf_device_list(void)
{
    hackrf_device_list_t *list = malloc(sizeof *list);
    if (list) {
        memset(list->details, 0, sizeof list->details);
        list->devicecount = radios_present();
    }
    return list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) { free(list); }

static int open_index(uint32_t index, hackrf_device **out)
{
    if (index >= radios_present())
        return ERR_NOT_FOUND;
    hackrf_device *d = calloc(1, sizeof *d);
    if (!d)
        return ERR_NO_MEM;
    d->radio.sign_flip = 0x80;
    if (!claim(&d->radio, index, 10000000, TRANSFER_BYTES / 2)) {
        free(d);
        return ERR_BUSY;
    }
    *out = d;
    return SUCCESS;
}

int hackrf_device_list_open(const hackrf_device_list_t *list, int index, hackrf_device **out)
{
    return list && index < list->devicecount ? open_index(index, out) : ERR_INVALID_PARAM;
}

int hackrf_open_by_serial(const char *serial, hackrf_device **out)
{
    return open_index(serial ? strtoul(serial, NULL, 16) - 1 : 0, out);
}

int hackrf_board_partid_serialno_read(const hackrf_device *d, hackrf_identity *identity)
{
    *identity = (hackrf_identity){.part_id = {0xa000cb3c, 0}, .serial_no = {0, 0, 0, d->radio.index + 1}};
    return SUCCESS;
}

/* ---- Streaming ---------------------------------------------------------- */

static void *stream(void *device)
{
    hackrf_device *d = device;
    radio_t *r = &d->radio;
    hackrf_transfer transfer;
    transfer.device = d;
    transfer.buffer = d->buffer;
    transfer.buffer_length = transfer.valid_length = TRANSFER_BYTES;
    transfer.rx_ctx = transfer.tx_ctx = d->ctx;
    r->due = now();
    size_t periods = TRANSFER_BYTES / 2 * (d->sweeping ? 1 + BLOCKS_DISCARDED : 1);
    while (wait_for(r, periods, SLACK_S)) {
        if (d->sweeping)
            fill_sweep(r, &d->sweep, d->buffer, TRANSFER_BYTES);
        else
            fill(r, d->buffer, TRANSFER_BYTES / 2);
        if (d->callback(&transfer))
            break;
    }
    r->streaming = false;
    return NULL;
}

static int start(hackrf_device *d, bool sweeping, hackrf_callback callback, void *ctx)
{
    if (!alive(&d->radio))
        return ERR_LIBUSB;
    if (d->has_thread)
        return ERR_BUSY;
    flush(&d->radio, TRANSFER_BYTES / 2);
    d->sweeping = sweeping;
    d->callback = callback;
    d->ctx = ctx;
    d->radio.cancel = false;
    d->radio.streaming = true;
    d->has_thread = !pthread_create(&d->thread, NULL, stream, d);
    return d->has_thread ? SUCCESS : ERR_THREAD;
}

int hackrf_start_rx(hackrf_device *d, hackrf_callback callback, void *ctx) { return start(d, false, callback, ctx); }

int hackrf_init_sweep(hackrf_device *d, const uint16_t *ranges_mhz, int n_ranges, uint32_t bytes, uint32_t step_hz,
                      uint32_t offset_hz, int style)
{
    if (!plan_sweep(&d->sweep, ranges_mhz, n_ranges, bytes, step_hz, offset_hz, style))
        return ERR_INVALID_PARAM;
    return accepted(d, "sweep_ranges", n_ranges);
}

int hackrf_start_rx_sweep(hackrf_device *d, hackrf_callback callback, void *ctx)
{
    if (env_number("OLD_FIRMWARE", 0, 0, 1))
        return ERR_USB_API_VERSION;
    return d->sweep.n_ranges ? start(d, true, callback, ctx) : ERR_INVALID_PARAM;
}

int hackrf_stop_rx(hackrf_device *d)
{
    d->radio.cancel = true;
    if (d->has_thread)
        pthread_join(d->thread, NULL);
    d->has_thread = false;
    return alive(&d->radio) ? SUCCESS : ERR_LIBUSB;
}

int hackrf_is_streaming(const hackrf_device *d) { return d->radio.streaming ? IS_STREAMING : ERR_STREAMING_STOPPED; }

int hackrf_close(hackrf_device *d)
{
    if (d) {
        hackrf_stop_rx(d);
        release(&d->radio);
        free(d);
    }
    return SUCCESS;
}

/* ---- Settings ----------------------------------------------------------- */

int hackrf_set_freq(hackrf_device *d, uint64_t hz) { return retune(&d->radio, hz, 0) ? SUCCESS : ERR_LIBUSB; }

/* The widest of the MAX2837's filters that is no wider than `hz`, or its narrowest. */
uint32_t hackrf_compute_baseband_filter_bw(uint32_t hz)
{
    static const uint32_t khz[] = {1750, 2500,  3500,  5000,  5500,  6000,  7000,  8000,
                                   9000, 10000, 12000, 14000, 15000, 20000, 24000, 28000};
    size_t i = sizeof khz / sizeof khz[0] - 1;
    while (i && khz[i] * 1000 > hz)
        i--;
    return khz[i] * 1000;
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hz)
{
    return hackrf_compute_baseband_filter_bw(hz - 1);
}

int hackrf_set_baseband_filter_bandwidth(const hackrf_device *d, uint32_t hz) { return accepted(d, "bandwidth", hz); }

/* Resets the filter, as the real library does. */
int hackrf_set_sample_rate(hackrf_device *d, double hz)
{
    d->radio.rate = hz;
    accepted(d, "rate", hz);
    return hackrf_set_baseband_filter_bandwidth(d, hackrf_compute_baseband_filter_bw(0.75 * hz));
}

int hackrf_set_sample_rate_manual(hackrf_device *d, uint32_t hz, uint32_t divider)
{
    return hackrf_set_sample_rate(d, (double)hz / divider);
}

static int set_stage(hackrf_device *d, const char *name, int *stage, int db)
{
    *stage = db;
    d->radio.gain_tenths = 10 * (d->lna + d->vga + d->amp);
    return accepted(d, name, db);
}

int hackrf_set_lna_gain(hackrf_device *d, uint32_t db)
{
    return db > 40 ? ERR_INVALID_PARAM : set_stage(d, "lna", &d->lna, db & ~7u);
}

int hackrf_set_vga_gain(hackrf_device *d, uint32_t db)
{
    return db > 62 ? ERR_INVALID_PARAM : set_stage(d, "vga", &d->vga, db & ~1u);
}

int hackrf_set_amp_enable(hackrf_device *d, uint8_t on) { return set_stage(d, "amp", &d->amp, on ? 14 : 0); }
int hackrf_set_antenna_enable(const hackrf_device *d, uint8_t on) { return accepted(d, "bias_tee", on); }

/* ---- Answers that never change ------------------------------------------ */

#pragma GCC diagnostic ignored "-Wunused-parameter"
const char *hackrf_error_name(int code)
{
    if (code == ERR_USB_API_VERSION)
        return "feature not supported by installed firmware";
    return code == ERR_LIBUSB ? "USB error" : "unspecified error";
}

const char *hackrf_library_release(void) { return "stand-in"; }
const char *hackrf_board_id_name(int id) { return "HackRF One"; }

int hackrf_board_id_read(const hackrf_device *d, uint8_t *id)
{
    *id = BOARD_HACKRF_ONE;
    return SUCCESS;
}

int hackrf_version_string_read(const hackrf_device *d, char *version, uint8_t length)
{
    snprintf(version, length, "fake");
    return SUCCESS;
}

int hackrf_si5351c_read(const hackrf_device *d, uint16_t address, uint16_t *value)
{
    *value = 0x51; /* the internal clock */
    return SUCCESS;
}

int hackrf_set_txvga_gain(const hackrf_device *d, uint32_t db) { return ERR_INVALID_PARAM; }
int hackrf_start_tx(const hackrf_device *d, hackrf_callback callback, const void *ctx) { return ERR_INVALID_PARAM; }
int hackrf_stop_tx(const hackrf_device *d) { return SUCCESS; }
