/* An ALSA plug-in with a card's mixer: four mono controls from -64 dB to 0 dB, each with a switch.
 *
 * FAKE_MIXER names a file of ints that a test shares with it, as in `state_t`.
 */
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/control_external.h>
#include <sys/mman.h>

enum { ELEMENTS = 8, MOST = 64 };
static const char *const names[ELEMENTS] = {
    "Master Playback Switch",    "Master Playback Volume",
    "Speaker Playback Switch",   "Speaker Playback Volume",
    "Headphone Playback Switch", "Headphone Playback Volume",
    "Mic Playback Switch",       "Mic Playback Volume"};
static const unsigned scale[] = {SND_CTL_TLVT_DB_SCALE, 2 * sizeof(int), -100 * MOST, 100};

typedef struct {
    int values[ELEMENTS], locked;
} state_t;

static state_t *state(snd_ctl_ext_t *ext) { return ext->private_data; }
static int count(snd_ctl_ext_t *ext) { return ELEMENTS; }

static int list(snd_ctl_ext_t *ext, unsigned key, snd_ctl_elem_id_t *id) {
    snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
    return snd_ctl_elem_id_set_name(id, names[key]), 0;
}

static snd_ctl_ext_key_t find(snd_ctl_ext_t *ext, const snd_ctl_elem_id_t *id) {
    for (int key = 0; key < ELEMENTS; key++)
        if (!strcmp(snd_ctl_elem_id_get_name(id), names[key])) return key;
    return SND_CTL_EXT_KEY_NOT_FOUND;
}

static int attribute(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, int *type, unsigned *access,
                     unsigned *channels) {
    *type = key % 2 ? SND_CTL_ELEM_TYPE_INTEGER : SND_CTL_ELEM_TYPE_BOOLEAN;
    *access = SND_CTL_EXT_ACCESS_READWRITE | (key % 2 ? SND_CTL_EXT_ACCESS_TLV_READ : 0);
    return *channels = 1, 0;
}

static int range(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *least, long *most, long *step) {
    return *most = MOST, *least = *step = 0;
}

static int get(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) {
    return *value = state(ext)->values[key], 0;
}

static int set(snd_ctl_ext_t *ext, snd_ctl_ext_key_t key, long *value) {
    return state(ext)->locked ? -EPERM : (state(ext)->values[key] = *value, 1);
}

static const snd_ctl_ext_callback_t callbacks = {
    .elem_count = count, .elem_list = list, .find_elem = find, .get_attribute = attribute,
    .get_integer_info = range, .read_integer = get, .write_integer = set};

SND_CTL_PLUGIN_DEFINE_FUNC(fake) {
    snd_ctl_ext_t *ext = calloc(1, sizeof *ext);
    int file = open(getenv("FAKE_MIXER"), O_RDWR);
    *ext = (snd_ctl_ext_t){
        .version = SND_CTL_EXT_VERSION, .poll_fd = -1, .callback = &callbacks, .tlv.p = scale,
        .private_data = mmap(NULL, sizeof(state_t), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)};
    close(file);
    int error = snd_ctl_ext_create(ext, name, mode);
    return *handlep = ext->handle, error;
}

SND_CTL_PLUGIN_SYMBOL(fake);
