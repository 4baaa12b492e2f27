/* Sticks that do not exist, behind librtlsdr's interface and with its habits:
 * - an index counts only the sticks plugged in, and a claimed stick cannot be opened (-6);
 * - setting the ppm that is already set gives -2, and so does cancelling when nothing runs;
 * - unplugging ends rtlsdr_read_async with 0, and a stall ends nothing;
 * - rtlsdr_close waits for the reading to end;
 * - a block is delivered once it is full, so it can span a retune.
 * I is 128 + 20 + the channel's MHz % 10, and Q mirrors it with the stick's slot added. With
 * FAKE_RTLSDR_FILE, that recording is on the air at FAKE_RTLSDR_HZ and noise elsewhere.
 */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { IDLE, RUNNING, CANCELLING };
enum { HEALTHY, STALLED, STUCK, DENIED, UNTUNABLE }; /* a STUCK read never returns */

typedef struct {
    char serial[32];
    _Atomic int plugged, trouble, claimed, streaming, rate, frequency, gain, ppm, mode_changes;
} stick_t;

typedef struct {
    stick_t *stick;
    _Atomic int plugged, state, closed, ppm;
} handle_t;

stick_t sticks[4];
_Atomic int misuses, refused_claims;
static int pluggings;
static double epoch;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec * 1e-9;
}

void plug(int slot, const char *serial) {
    memset(&sticks[slot], 0, sizeof(stick_t));
    strcpy(sticks[slot].serial, serial);
    sticks[slot].plugged = ++pluggings;
}

__attribute__((constructor)) static void start(void) {
    if (getenv("FAKE_RTLSDR_FILE")) {
        plug(0, "00000001");
        plug(1, "00000001");
    }
    epoch = now();
}

static stick_t *at(uint32_t index) {
    for (int slot = 0; slot < 4; slot++)
        if (sticks[slot].plugged && !index--) return &sticks[slot];
    return NULL;
}

static int gone(handle_t *h) {
    misuses += h->closed; /* the real one has been freed */
    return h->plugged != h->stick->plugged;
}

uint32_t rtlsdr_get_device_count(void) {
    uint32_t count = 0;
    while (at(count)) count++;
    return count;
}

const char *rtlsdr_get_device_name(uint32_t index) { return at(index) ? "Generic RTL2832U" : ""; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    stick_t *s = at(index);
    if (!s) return -2;
    if (s->trouble == DENIED) return -3;
    strcpy(serial, s->serial);
    return 0;
}

int rtlsdr_open(handle_t **out, uint32_t index) {
    stick_t *s = at(index);
    if (!s) return -1;
    if (s->trouble == DENIED) return -3;
    if (__atomic_exchange_n(&s->claimed, 1, __ATOMIC_SEQ_CST)) return refused_claims++, -6;
    *out = calloc(1, sizeof(handle_t));
    (*out)->stick = s;
    (*out)->plugged = s->plugged;
    return 0;
}

int rtlsdr_close(handle_t *h) {
    misuses += h->state != IDLE;
    while (!gone(h) && h->state != IDLE) usleep(1000);
    if (!gone(h)) h->stick->claimed = 0;
    h->closed = 1;
    return 0;
}

#define SET(field, value) (gone(h) ? -4 : (h->stick->field = (value), 0))

int rtlsdr_set_center_freq(handle_t *h, uint32_t hz) {
    usleep(15000);
    return h->stick->trouble == UNTUNABLE ? -9 : SET(frequency, hz);
}
int rtlsdr_set_freq_correction(handle_t *h, int ppm) {
    return h->ppm == ppm ? -2 : SET(ppm, h->ppm = ppm);
}
int rtlsdr_set_sample_rate(handle_t *h, uint32_t rate) { return SET(rate, rate); }
int rtlsdr_set_tuner_gain(handle_t *h, int gain) { return SET(gain, gain); }
int rtlsdr_set_tuner_gain_mode(handle_t *h, int manual) {
    return SET(mode_changes, h->stick->mode_changes + manual);
}
int rtlsdr_get_tuner_gains(handle_t *h, int *gains) {
    static const int some[] = {0, 87, 166, 254, 338, 421, 496};
    if (gains) memcpy(gains, some, sizeof some);
    return 7;
}

static void fill(stick_t *s, int file, unsigned char *out, int bytes, int64_t position) {
    int mark = 20 + s->frequency / 1000000 % 10;
    if (file < 0) {
        for (int n = 0; n < bytes; n++) out[n] = n & 1 ? 128 - mark + (s - sticks) : 128 + mark;
    } else if (s->frequency != atoi(getenv("FAKE_RTLSDR_HZ")) ||
               pread(file, out, bytes, position) != bytes) {
        uint32_t state = position;
        for (int n = 0; n < bytes; n++) out[n] = 120 + ((state = state * 1664525 + 1013904223) >> 28);
    }
}

int rtlsdr_read_async(handle_t *h, void (*deliver)(unsigned char *, uint32_t, void *), void *context,
                      uint32_t buffers, uint32_t size) {
    if (h->state != IDLE) return -2;
    misuses += size % 16384 != 0;
    stick_t *s = h->stick;
    const char *path = getenv("FAKE_RTLSDR_FILE");
    int file = path ? open(path, O_RDONLY) : -1;
    unsigned char *block = malloc(size);
    int64_t position = (int64_t)((now() - epoch) * 2048000) * 2;
    h->state = RUNNING;
    s->streaming = 1;
    for (uint32_t filled = 0; h->state == RUNNING && !gone(h);) {
        if (s->trouble == STUCK) for (;;) pause();
        fill(s, file, block + filled, 16384, position);
        position += 16384;
        double wait = epoch + position / 4096000.0 - now();
        if (wait > 0) usleep(wait * 1e6);
        filled = (filled + 16384) % size;
        if (!filled && s->trouble != STALLED) deliver(block, size, context);
    }
    if (!gone(h)) s->streaming = 0;
    free(block);
    if (file >= 0) close(file);
    h->state = IDLE;
    return 0;
}

int rtlsdr_cancel_async(handle_t *h) {
    int running = RUNNING;
    gone(h);
    return __atomic_compare_exchange_n(&h->state, &running, CANCELLING, 0, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST) ? 0 : -2;
}

/* pyrtlsdr looks all of these up as it loads. */
#define NOTHING(name) int rtlsdr_##name(void) { return 0; }
NOTHING(get_index_by_serial) NOTHING(get_center_freq) NOTHING(get_freq_correction)
NOTHING(get_tuner_type) NOTHING(get_tuner_gain) NOTHING(set_agc_mode) NOTHING(set_direct_sampling)
NOTHING(set_dithering) NOTHING(set_gpio_output) NOTHING(set_gpio_input) NOTHING(set_gpio_bit)
NOTHING(get_gpio_bit) NOTHING(set_gpio_byte) NOTHING(get_gpio_byte) NOTHING(set_gpio_status)
NOTHING(get_sample_rate) NOTHING(reset_buffer) NOTHING(read_sync) NOTHING(wait_async)
NOTHING(set_bias_tee) NOTHING(set_xtal_freq) NOTHING(get_xtal_freq) NOTHING(set_testmode)
