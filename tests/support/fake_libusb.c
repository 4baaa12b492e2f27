/* RTL-SDR sticks that do not exist, behind libusb's interface, for the real librtlsdr to drive.
 *
 * A stick is an RTL2832U and an R82xx, as far as their registers decide what is heard: the
 * frequency, the gain and the sample rate. The file that FAKE_USB names holds `world_t`, so a test
 * can plug, break and inspect the sticks of any process. fake_libusb.py mirrors these structs.
 *
 * With no station on the air, I is 148 plus the last digit of the tuned MHz, and Q mirrors it with
 * the stick's slot added.
 */
#include <complex.h>
#include <fcntl.h>
#include <libusb-1.0/libusb.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { SLOTS = 8, STATIONS = 4, TRANSFERS = 64, CHANGES = 256 };
enum { HEALTHY, STALLED, STUCK, DENIED, UNLOCKED, NOISY_CABLE, HALF_RATE }; /* STUCK: for ever */
enum { R820T = 0x34, R828D = 0x74, SYSTEM_BLOCK = 2, I2C_BLOCK = 6, GPIO_OUT = 0x3001 };

typedef struct {
    char maker[32], product[32], serial[32];
    int vendor_id, product_id, chip, chip_crystal_hz, vco_band, crystal_ppm, transfer_us;
    _Atomic int plugged; /* a new number for each plugging */
    _Atomic int trouble, claimed, claims, streaming, transfers, hz, rate, gain, gpio;
    uint8_t tuner[32], demodulator[256]; /* the latter's page 1 */
} stick_t;

typedef struct {
    char path[256]; /* cu8, which begins at the world's epoch and repeats */
    int hz, unity_gain;
} station_t;

typedef struct {
    double epoch;
    _Atomic int refused_claims, misuses;
    stick_t sticks[SLOTS];
    station_t stations[STATIONS];
} world_t;

typedef struct {
    double t;
    int hz, gain, regulated;
} change_t;

struct libusb_context {
    libusb_device_handle *handle;
};

struct libusb_device {
    libusb_context *context;
    stick_t *stick;
    int plugged;
};

struct libusb_device_handle {
    libusb_device device;
    int claimed, closed, queued, cancelled[TRANSFERS], changed;
    struct libusb_transfer *queue[TRANSFERS];
    change_t changes[CHANGES];
    int64_t position; /* of the next sample to deliver, since the epoch */
    double complex phase;
    pthread_mutex_t lock;
};

static world_t *world;

__attribute__((constructor)) static void enter(void) {
    int file = open(getenv("FAKE_USB"), O_RDWR);
    world = mmap(NULL, sizeof *world, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec * 1e-9 - world->epoch;
}

static int gone(libusb_device_handle *h) {
    world->misuses += h->closed; /* the real one has been freed */
    return h->device.plugged != h->device.stick->plugged;
}

/* The chips */

static void follow_registers(libusb_device_handle *h) {
    static const int lna[] = {0, 9, 22, 62, 100, 113, 144, 166, 192, 223, 249, 263, 282, 287, 322, 335};
    static const int mixer[] = {0, 5, 15, 25, 44, 53, 63, 88, 105, 115, 123, 139, 152, 158, 161, 153};
    stick_t *s = h->device.stick;
    const uint8_t *r = s->tuner, *d = s->demodulator;
    double turns = 4 * (r[0x14] & 0x3f) + (r[0x14] >> 6) + 13;
    if (!(r[0x12] & 8)) turns += (r[0x16] << 8 | r[0x15]) / 65536.0;
    double oscillator = 2.0 * s->chip_crystal_hz * turns / (2 << (r[0x10] >> 5));
    int shift = (d[0x19] & 0x3f) << 16 | d[0x1a] << 8 | d[0x1b];
    double intermediate = (-shift & 0x3fffff) * 28.8e6 / (1 << 22);
    uint32_t ratio = d[0x9f] << 24 | d[0xa0] << 16 | d[0xa1] << 8 | d[0xa2];
    s->rate = ratio ? lround(28.8e6 * (1 << 22) / ratio) : 0;
    s->hz = s->trouble == UNLOCKED ? 0 : (oscillator - intermediate) * (1 + s->crystal_ppm * 1e-6);
    s->gain = lna[r[5] & 15] + mixer[r[7] & 15];
    int regulated = !(r[5] & 0x10) || r[7] & 0x10 || r[0x0c] & 0x10;
    pthread_mutex_lock(&h->lock);
    h->changes[h->changed++ % CHANGES] = (change_t){now(), s->hz, s->gain, regulated};
    pthread_mutex_unlock(&h->lock);
}

/* A read begins at register 0, and each byte comes with its bits reversed. */
static void read_tuner(stick_t *s, uint8_t *data, int length) {
    uint8_t status[] = {0x96, 0, s->trouble == UNLOCKED ? 0 : 0x40, 0, s->vco_band << 4 | 8};
    for (int n = 0; n < length; n++) {
        uint8_t value = n < 5 ? status[n] : s->tuner[n & 31];
        data[n] = 0;
        for (int bit = 0; bit < 8; bit++) data[n] |= (value >> bit & 1) << (7 - bit);
    }
}

int libusb_control_transfer(libusb_device_handle *h, uint8_t type, uint8_t request, uint16_t value,
                            uint16_t index, uint8_t *data, uint16_t length, unsigned timeout) {
    stick_t *s = h->device.stick;
    int reading = type & LIBUSB_ENDPOINT_IN, block = index >> 8;
    if (reading) memset(data, 0, length);
    if (gone(h)) return LIBUSB_ERROR_NO_DEVICE;
    s->transfers++;
    /* Only while it streams: opening takes hundreds, and would make every test slow. */
    if (s->streaming && s->transfer_us) usleep(s->transfer_us);
    if (block == I2C_BLOCK) {
        if (value != s->chip || s->trouble == NOISY_CABLE) return LIBUSB_ERROR_PIPE;
        if (reading) read_tuner(s, data, length);
        else for (int n = 1; n < length; n++) s->tuner[(data[0] + n - 1) & 31] = data[n];
    } else if (block == SYSTEM_BLOCK && value == GPIO_OUT) {
        if (reading) *data = s->gpio;
        else s->gpio = *data;
    } else if (!reading && block == 0 && (index & 15) == 1) {
        for (int n = 0; n < length; n++) s->demodulator[((value >> 8) + n) & 255] = data[n];
    }
    if (!reading) follow_registers(h);
    return length;
}

/* The air */

static void hear(libusb_device_handle *h, const change_t *state, uint8_t *out, int count) {
    stick_t *s = h->device.stick;
    if (!world->stations[0].hz) {
        int mark = 20 + state->hz / 1000000 % 10, slot = s - world->sticks;
        for (int n = 0; n < 2 * count; n++) out[n] = n & 1 ? 128 - mark + slot : 128 + mark;
        return;
    }
    for (station_t *station = world->stations; station < world->stations + STATIONS; station++) {
        if (!station->hz || abs(station->hz - state->hz) > 200000) continue;
        int file = open(station->path, O_RDONLY);
        off_t size = lseek(file, 0, SEEK_END);
        for (off_t done = 0; done < 2 * count;)
            done += pread(file, out + done, 2 * count - done, (2 * h->position + done) % size);
        close(file);
        double gain = state->regulated ? 1 : pow(10, (state->gain - station->unity_gain) / 200.0);
        double complex step = cexp(2 * M_PI * I * (station->hz - state->hz) / s->rate);
        double complex phase = h->phase * gain;
        for (uint8_t *iq = out; iq < out + 2 * count; iq += 2, phase *= step) {
            double complex x = CMPLX(iq[0] - 127.5, iq[1] - 127.5) * phase + CMPLX(128, 128);
            iq[0] = fmin(fmax(creal(x), 0), 255);
            iq[1] = fmin(fmax(cimag(x), 0), 255);
        }
        h->phase = phase / cabs(phase);
        return;
    }
    uint32_t random = h->position;
    for (int n = 0; n < 2 * count; n++) out[n] = 120 + ((random = random * 1664525 + 1013904223) >> 28);
}

/* Each sample is as the registers were when it was taken, so a transfer can span a retune. */
static void fill(libusb_device_handle *h, uint8_t *out, int count, double rate) {
    pthread_mutex_lock(&h->lock);
    int64_t end = h->position + count;
    for (int n = h->changed > CHANGES ? h->changed - CHANGES : 0; n < h->changed; n++) {
        int64_t until = n + 1 < h->changed ? fmin(h->changes[(n + 1) % CHANGES].t * rate, end) : end;
        if (until <= h->position) continue;
        hear(h, &h->changes[n % CHANGES], out, until - h->position);
        out += 2 * (until - h->position);
        h->position = until;
    }
    pthread_mutex_unlock(&h->lock);
}

/* Streaming */

static double pace(stick_t *s) { return s->rate / (s->trouble == HALF_RATE ? 2.0 : 1.0); }

static void finish(libusb_device_handle *h, int place, enum libusb_transfer_status status) {
    struct libusb_transfer *transfer = h->queue[place];
    for (h->queued--; place < h->queued; place++) {
        h->queue[place] = h->queue[place + 1];
        h->cancelled[place] = h->cancelled[place + 1];
    }
    transfer->status = status;
    transfer->actual_length = status == LIBUSB_TRANSFER_COMPLETED ? transfer->length : 0;
    transfer->callback(transfer);
    if (!h->queued && !gone(h)) h->device.stick->streaming = 0;
}

int libusb_handle_events_timeout_completed(libusb_context *context, struct timeval *timeout, int *done) {
    libusb_device_handle *h = context->handle;
    stick_t *s = h->device.stick;
    double deadline = now() + timeout->tv_sec + timeout->tv_usec * 1e-6;
    for (;;) {
        while (!gone(h) && s->trouble == STUCK) for (;;) pause();
        int ended = 0;
        for (int n = h->queued - 1; n >= 0; n--)
            if ((gone(h) || h->cancelled[n]) && ++ended)
                finish(h, n, gone(h) ? LIBUSB_TRANSFER_NO_DEVICE : LIBUSB_TRANSFER_CANCELLED);
        if (ended || (done && *done)) return 0;
        double wait = 0.1;
        if (h->queued) {
            int count = h->queue[0]->length / 2;
            /* What no waiting transfer had room for is lost. */
            if (s->trouble == STALLED || fabs(now() * pace(s) - h->position) > (h->queued + 1) * count)
                h->position = now() * pace(s);
            wait = (h->position + count) / pace(s) - now();
            if (wait <= 0) {
                fill(h, h->queue[0]->buffer, count, pace(s));
                finish(h, 0, LIBUSB_TRANSFER_COMPLETED);
                return 0;
            }
        }
        if (now() >= deadline) return 0;
        usleep(1e6 * fmax(fmin(wait, deadline - now()), 0));
    }
}

int libusb_submit_transfer(struct libusb_transfer *transfer) {
    libusb_device_handle *h = transfer->dev_handle;
    if (gone(h)) return LIBUSB_ERROR_NO_DEVICE;
    if (!h->queued) h->position = now() * pace(h->device.stick);
    h->cancelled[h->queued] = 0;
    h->queue[h->queued++] = transfer;
    h->device.stick->streaming = 1;
    return 0;
}

int libusb_cancel_transfer(struct libusb_transfer *transfer) {
    libusb_device_handle *h = transfer->dev_handle;
    for (int n = 0; n < h->queued; n++)
        if (h->queue[n] == transfer && !h->cancelled[n]++) return 0;
    return LIBUSB_ERROR_NOT_FOUND;
}

struct libusb_transfer *libusb_alloc_transfer(int packets) { return calloc(1, sizeof(struct libusb_transfer)); }
void libusb_free_transfer(struct libusb_transfer *transfer) { free(transfer); }
unsigned char *libusb_dev_mem_alloc(libusb_device_handle *h, size_t length) { return NULL; }
int libusb_dev_mem_free(libusb_device_handle *h, unsigned char *buffer, size_t length) { return 0; }

/* Finding and opening. Devices and handles are never freed, so that a late use can be counted. */

int libusb_init(libusb_context **context) { return *context = calloc(1, sizeof **context), 0; }
void libusb_exit(libusb_context *context) { free(context); }

ssize_t libusb_get_device_list(libusb_context *context, libusb_device ***list) {
    ssize_t count = 0;
    *list = calloc(SLOTS + 1, sizeof **list);
    for (stick_t *s = world->sticks; s < world->sticks + SLOTS; s++)
        if (s->plugged) *((*list)[count++] = malloc(sizeof ***list)) = (libusb_device){context, s, s->plugged};
    return count;
}

void libusb_free_device_list(libusb_device **list, int unref) { free(list); }

int libusb_get_device_descriptor(libusb_device *device, struct libusb_device_descriptor *out) {
    *out = (struct libusb_device_descriptor){
        .idVendor = device->stick->vendor_id, .idProduct = device->stick->product_id,
        .iManufacturer = 1, .iProduct = 2, .iSerialNumber = 3};
    return 0;
}

int libusb_open(libusb_device *device, libusb_device_handle **out) {
    if (device->plugged != device->stick->plugged) return LIBUSB_ERROR_NO_DEVICE;
    if (device->stick->trouble == DENIED) return LIBUSB_ERROR_ACCESS;
    *out = device->context->handle = calloc(1, sizeof **out);
    (*out)->device = *device;
    (*out)->phase = 1;
    return pthread_mutex_init(&(*out)->lock, NULL);
}

int libusb_get_string_descriptor_ascii(libusb_device_handle *h, uint8_t index, uint8_t *out, int size) {
    stick_t *s = h->device.stick;
    if (gone(h)) return LIBUSB_ERROR_NO_DEVICE;
    return strlen(strcpy((char *)out, index == 1 ? s->maker : index == 2 ? s->product : s->serial));
}

int libusb_claim_interface(libusb_device_handle *h, int interface) {
    if (gone(h)) return LIBUSB_ERROR_NO_DEVICE;
    if (__atomic_exchange_n(&h->device.stick->claimed, 1, __ATOMIC_SEQ_CST))
        return world->refused_claims++, LIBUSB_ERROR_BUSY;
    h->device.stick->claims++;
    h->claimed = 1;
    return 0;
}

int libusb_release_interface(libusb_device_handle *h, int interface) {
    if (!gone(h) && h->claimed) h->device.stick->claimed = h->device.stick->streaming = 0;
    return h->claimed = 0;
}

void libusb_close(libusb_device_handle *h) {
    libusb_release_interface(h, 0);
    h->closed = 1;
}

libusb_device *libusb_get_device(libusb_device_handle *h) { return &h->device; }
int libusb_kernel_driver_active(libusb_device_handle *h, int interface) { return 0; }
int libusb_reset_device(libusb_device_handle *h) { return gone(h) ? LIBUSB_ERROR_NOT_FOUND : 0; }
