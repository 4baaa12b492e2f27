/* A HackRF and an Airspy that do not exist, in place of libhackrf and libairspy, for the real
 * SoapySDR modules to drive. Each setting that a radio takes is printed as a line "name value".
 *
 * The HackRF sends faint noise. The Airspy has been unplugged just after it was opened.
 */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SUCCEEDS(name) int name() { return 0; }

static int take(const char *name, unsigned value, unsigned most) {
    dprintf(STDOUT_FILENO, "%s%s %u\n", value > most ? "refused-" : "", name, value);
    return value > most ? -2 : 0;
}

/* libhackrf */

typedef struct {
    void *device;
    int8_t *buffer;
    int length, valid_length;
    void *rx_context, *tx_context;
} transfer_t;

typedef struct {
    char **serials;
    int *boards, *indices, count;
} list_t;

static int8_t noise[1 << 18];
static transfer_t transfer = {.buffer = noise, .length = sizeof noise, .valid_length = sizeof noise};
static int (*deliver)(transfer_t *);
static _Atomic int streaming;
static pthread_t streamer;
static double rate;

static void *stream(void *unused) {
    for (size_t n = 0; n < sizeof noise; n++) noise[n] = rand() % 61 - 30;
    for (; streaming; deliver(&transfer)) usleep(1e6 * sizeof noise / 2 / rate);
    return NULL;
}

list_t *hackrf_device_list(void) {
    static list_t list = {.count = 1};
    return &list;
}

int hackrf_device_list_open(list_t *list, int index, void **device) { return *device = noise, 0; }
int hackrf_open_by_serial(const char *serial, void **device) { return *device = noise, 0; }
int hackrf_board_id_read(void *device, uint8_t *id) { return *id = 2, 0; }
int hackrf_version_string_read(void *device, char *text, uint8_t room) { return *text = 0; }
int hackrf_board_partid_serialno_read(void *device, uint32_t *six) { return memset(six, 1, 24), 0; }
int hackrf_set_sample_rate(void *device, double asked) { return rate = asked, 0; }
int hackrf_set_lna_gain(void *device, uint32_t db) { return take("LNA", db > 40 ? db : db & ~7, 40); }
int hackrf_set_vga_gain(void *device, uint32_t db) { return take("VGA", db > 62 ? db : db & ~1, 62); }
int hackrf_set_amp_enable(void *device, uint8_t on) { return take("AMP", 14 * on, 14); }
int hackrf_set_antenna_enable(void *device, uint8_t on) { return take("bias", on, 1); }
int hackrf_is_streaming(void *device) { return streaming; }

int hackrf_start_rx(void *device, int (*callback)(transfer_t *), void *context) {
    deliver = callback, transfer.rx_context = context, streaming = 1;
    return pthread_create(&streamer, NULL, stream, NULL);
}

int hackrf_stop_rx(void *device) { return streaming = 0, pthread_join(streamer, NULL); }

SUCCEEDS(hackrf_init)
SUCCEEDS(hackrf_exit)
SUCCEEDS(hackrf_close)
SUCCEEDS(hackrf_device_list_free)
SUCCEEDS(hackrf_set_freq)
SUCCEEDS(hackrf_set_baseband_filter_bandwidth)

/* libairspy */

int airspy_list_devices(uint64_t *serials, int room) { return serials ? *serials = 1 : 1; }
int airspy_open_sn(void **device, uint64_t serial) { return *device = noise, 0; }
int airspy_open(void **device) { return airspy_open_sn(device, 1); }
int airspy_get_samplerates(void *device, uint32_t *out, uint32_t room) { return *out = room ? 2500000 : 1, 0; }
int airspy_set_rf_bias(void *device, uint8_t on) { return take("bias", on, 1); }
int airspy_is_streaming(void *device) { return take("polled", 1, 1); }

SUCCEEDS(airspy_close)
SUCCEEDS(airspy_start_rx)
SUCCEEDS(airspy_stop_rx)
SUCCEEDS(airspy_set_freq)
SUCCEEDS(airspy_set_samplerate)
SUCCEEDS(airspy_set_sample_type)
SUCCEEDS(airspy_set_packing)
SUCCEEDS(airspy_set_lna_agc)
SUCCEEDS(airspy_set_mixer_agc)
SUCCEEDS(airspy_set_lna_gain)
SUCCEEDS(airspy_set_mixer_gain)
SUCCEEDS(airspy_set_vga_gain)
