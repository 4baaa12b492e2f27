/* An ALSA plug-in that plays by a clock, as a card does, and to nowhere.
 *
 * CLOCKED_CARD names a file of ints that a test shares with it, as in `state_t`.
 */
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

typedef struct {
    int buffer, period, underruns; /* told to the test */
    int lose, refuse;              /* set by it: an under-run now; an error on starting */
    int most_periods, least_period;
    int suspended;                 /* set by it: the card stands, and polling gives an error */
    int opened, samples_heard;     /* told to it; only samples that are not silent count */
} state_t;

typedef struct {
    snd_pcm_ioplug_t io;
    state_t *state;
    double began;
    int running;
} card_t;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec * 1e-9;
}

/* As with most cards, the position moves a period at a time. */
static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    card_t *card = io->private_data;
    if (!card->running) return 0;
    if (card->state->suspended) return io->hw_ptr;
    snd_pcm_uframes_t played = (now() - card->began) * io->rate;
    played -= played % io->period_size;
    if (played < io->appl_ptr && !card->state->lose) return played;
    card->running = card->state->lose = 0;
    card->state->underruns++;
    return -EPIPE;
}

static void set_timer(snd_pcm_ioplug_t *io) {
    struct timespec period = {0, 1e9 * io->period_size / io->rate};
    timerfd_settime(io->poll_fd, 0, &(struct itimerspec){period, period}, NULL);
}

static int start(snd_pcm_ioplug_t *io) {
    card_t *card = io->private_data;
    if (card->state->refuse) {
        SNDERR("the amplifier is off");
        return -EIO;
    }
    *card = (card_t){card->io, card->state, now(), 1};
    card->state->buffer = io->buffer_size;
    card->state->period = io->period_size;
    return set_timer(io), 0;
}

static int stop(snd_pcm_ioplug_t *io) { return ((card_t *)io->private_data)->running = 0; }
static int prepare(snd_pcm_ioplug_t *io) { return set_timer(io), stop(io); }

static int finish(snd_pcm_ioplug_t *io) {
    ((card_t *)io->private_data)->state->opened--;
    return close(io->poll_fd);
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t size) {
    int32_t *samples = (int32_t *)areas->addr + offset;
    for (size_t n = 0; n < size; n++) ((card_t *)io->private_data)->state->samples_heard += !!samples[n];
    return size;
}

static int woken(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count, unsigned short *events) {
    uint64_t periods;
    *events = read(io->poll_fd, &periods, sizeof periods) > 0 ? POLLOUT : 0;
    if (((card_t *)io->private_data)->state->suspended) *events = POLLERR;
    return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = start, .stop = stop, .prepare = prepare, .close = finish,
    .pointer = pointer, .transfer = transfer, .poll_revents = woken};

SND_PCM_PLUGIN_DEFINE_FUNC(clocked) {
    if (stream != SND_PCM_STREAM_PLAYBACK) return -EINVAL;
    card_t *card = calloc(1, sizeof *card);
    int file = open(getenv("CLOCKED_CARD"), O_RDWR);
    card->state = mmap(NULL, sizeof(state_t), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    snd_pcm_ioplug_t *io = &card->io;
    *io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION, .name = "clocked", .callback = &callbacks,
        .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA, .private_data = card, .poll_events = POLLIN,
        .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK)};
    int error = snd_pcm_ioplug_create(io, name, stream, mode);
    if (error) return error;
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 1, (unsigned[]){SND_PCM_ACCESS_RW_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1, (unsigned[]){SND_PCM_FORMAT_S16_LE});
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_CHANNELS, 2, 2);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, 48000, 48000);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 4 * card->state->least_period, 1 << 17);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, card->state->most_periods);
    card->state->opened++;
    *pcmp = io->pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(clocked);
