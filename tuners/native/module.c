/* The Python face of the kernels. Every size is checked here. The longer ones release the GIL. */
#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "channel.h"
#include "fft.h"
#include "guard.h"
#include "head.h"
#include "interference.h"
#include "interleaving.h"
#include "level.h"
#include "pcm.h"
#include "symbols.h"
#include "sync.h"
#include "turbo.h"
#include "viterbi.h"

#define SPECTRUM sizeof(per_carrier)
#define COUNT(array) (int)(sizeof array / sizeof *array)
#define FINISH(views, result) finish(views, COUNT(views), result)
#define REFUSE(views, why) FINISH(views, PyErr_Format(PyExc_ValueError, "%s: %s", __func__, why))
#define MISFIT "the sizes do not fit"
#define BAD_OVERLAP "the overlap must lie within the guard interval"
#define FIC_CODEWORDS 4
#define MOST_NULLS 8

static PyObject *finish(Py_buffer *views, int count, PyObject *result)
{
    while (count--)
        PyBuffer_Release(&views[count]);
    return result;
}

/* How many items of `size` bytes a buffer holds, or -1 if it cannot be read as such items. */
static Py_ssize_t items(const Py_buffer *view, size_t size)
{
    size_t alignment = size < sizeof(float) ? size : sizeof(float);
    if ((size_t)view->len % size || (view->len && (uintptr_t)view->buf % alignment))
        return -1;
    return view->len / (Py_ssize_t)size;
}

/* Whether a buffer holds at least `needed` samples. Its type is told by its item size. */
static int as_raw(const Py_buffer *view, Py_ssize_t needed, raw_iq *raw)
{
    Py_ssize_t width = view->itemsize;
    if ((width != 1 && width != 2 && width != 4) || items(view, (size_t)width) < 2 * needed)
        return 0;
    *raw = (raw_iq){view->buf, (int)width, (size_t)(view->len / width / 2)};
    return 1;
}

/* Decode `words` codewords of `count` soft bits each. `tables` are `sent` and `dispersal`. */
static PyObject *decoded(enum viterbi_kernel kernel, const int8_t *soft, size_t count, size_t words,
                         const Py_buffer *tables)
{
    const size_t bytes = (size_t)tables[1].len;
    const uint8_t *dispersal = tables[1].buf;
    enum viterbi_status status = VITERBI_OK;
    if (tables[0].len != 32 * tables[1].len + 4 * TAIL_BITS)
        return PyErr_Format(PyExc_ValueError, "viterbi: %s", MISFIT);
    PyObject *result = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(words * bytes));
    if (!result)
        return NULL;
    uint8_t *out = (uint8_t *)PyBytes_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    for (; words-- && status == VITERBI_OK; soft += count, out += bytes) {
        status = viterbi_decode(kernel, soft, count, tables[0].buf, out, bytes);
        for (size_t i = 0; i < bytes; i++)
            out[i] ^= dispersal[i];
    }
    Py_END_ALLOW_THREADS
    if (status == VITERBI_OK)
        return result;
    Py_DECREF(result);
    return status == VITERBI_NO_MEMORY ? PyErr_NoMemory()
                                       : PyErr_Format(PyExc_ValueError, "viterbi: %s", MISFIT);
}

static PyObject *py_viterbi(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* soft, sent, dispersal */
    int kernel = (int)viterbi_fastest();
    if (!PyArg_ParseTuple(args, "y*y*y*|i", &v[0], &v[1], &v[2], &kernel))
        return NULL;
    if (kernel < 0 || kernel > (int)viterbi_fastest())
        return REFUSE(v, "this processor has no such kernel");
    return FINISH(v, decoded((enum viterbi_kernel)kernel, v[0].buf, (size_t)v[0].len, 1, &v[1]));
}

static PyObject *py_logical_frame(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[4] = {0}; /* frames, soft, sent, dispersal */
    unsigned count;
    if (!PyArg_ParseTuple(args, "w*Iy*|y*y*", &v[0], &count, &v[1], &v[2], &v[3]))
        return NULL;
    Py_ssize_t capacity = v[0].len / (DEPTH * DEPTH), columns = v[1].len / DEPTH;
    if (v[0].len % (DEPTH * DEPTH) || v[1].len % DEPTH || columns > capacity)
        return REFUSE(v, MISFIT);
    int8_t *codeword = PyMem_Malloc((size_t)v[1].len);
    if (!codeword)
        return FINISH(v, PyErr_NoMemory());
    deinterleave(v[0].buf, (size_t)capacity, count, v[1].buf, (size_t)columns, codeword);
    PyObject *result = v[3].obj ? decoded(viterbi_fastest(), codeword, (size_t)v[1].len, 1, &v[2])
                                : Py_NewRef(Py_None);
    PyMem_Free(codeword);
    return FINISH(v, result);
}

static PyObject *py_convert(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* raw, out */
    raw_iq raw;
    if (!PyArg_ParseTuple(args, "y*w*", &v[0], &v[1]))
        return NULL;
    if (!as_raw(&v[0], 0, &raw) || items(&v[1], sizeof(cfloat)) != (Py_ssize_t)raw.count)
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    convert_samples(raw, v[1].buf);
    Py_END_ALLOW_THREADS
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_spread(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    raw_iq raw;
    double tail;
    if (!PyArg_ParseTuple(args, "y*d", &v[0], &tail))
        return NULL;
    if (!as_raw(&v[0], 1, &raw))
        return REFUSE(v, MISFIT);
    spread found = spread_of(raw, tail);
    return FINISH(v, Py_BuildValue("dd", found.clipped, found.width));
}

static PyObject *py_clip_sound(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    if (!PyArg_ParseTuple(args, "w*", &v[0]))
        return NULL;
    Py_ssize_t count = items(&v[0], sizeof(float));
    if (count < 0)
        return REFUSE(v, MISFIT);
    clip_sound(v[0].buf, (size_t)count);
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_to_16_bits(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    if (!PyArg_ParseTuple(args, "y*", &v[0]))
        return NULL;
    Py_ssize_t count = items(&v[0], sizeof(float));
    if (count < 0)
        return REFUSE(v, MISFIT);
    PyObject *result = PyBytes_FromStringAndSize(NULL, count * (Py_ssize_t)sizeof(int16_t));
    if (result)
        to_16_bits(v[0].buf, (size_t)count, (int16_t *)PyBytes_AsString(result));
    return FINISH(v, result);
}

static PyObject *py_guard_correlation(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    raw_iq raw;
    guard_result result;
    if (!PyArg_ParseTuple(args, "y*", &v[0]))
        return NULL;
    if (!as_raw(&v[0], 0, &raw))
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    result = guard_correlation(raw);
    Py_END_ALLOW_THREADS
    return FINISH(v, Py_BuildValue("dd", result.strength, result.carriers));
}

static PyObject *py_null_ends(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    raw_iq raw;
    int most, found;
    size_t ends[MOST_NULLS];
    if (!PyArg_ParseTuple(args, "y*i", &v[0], &most))
        return NULL;
    if (!as_raw(&v[0], 0, &raw) || most > MOST_NULLS)
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    found = null_ends(raw, most, ends);
    Py_END_ALLOW_THREADS
    PyObject *result = found < 0 ? PyErr_NoMemory() : PyTuple_New(found);
    for (int i = 0; result && i < found; i++) {
        PyObject *end = PyLong_FromSize_t(ends[i]);
        if (!end || PyTuple_SetItem(result, i, end) < 0)
            Py_CLEAR(result);
    }
    return FINISH(v, result);
}

static PyObject *py_find_interference(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    raw_iq raw;
    if (!PyArg_ParseTuple(args, "y*", &v[0]))
        return NULL;
    if (!as_raw(&v[0], EVIDENCE_SAMPLES, &raw))
        return REFUSE(v, MISFIT);
    interference seen = find_interference(raw);
    return FINISH(v, PyTuple_Pack(2, seen.impulses ? Py_True : Py_False,
                                  seen.spurs ? Py_True : Py_False));
}

static PyObject *py_remove_interference(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* raw, out */
    raw_iq raw;
    int impulses, spurs, done;
    if (!PyArg_ParseTuple(args, "y*ppw*", &v[0], &impulses, &spurs, &v[1]))
        return NULL;
    if (!as_raw(&v[0], 0, &raw) || items(&v[1], sizeof(cfloat)) != (Py_ssize_t)raw.count)
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    convert_samples(raw, v[1].buf);
    done = !impulses || blank_impulses(v[1].buf, raw.count);
    if (spurs)
        cut_spurs(v[1].buf, raw.count);
    Py_END_ALLOW_THREADS
    return FINISH(v, done ? Py_NewRef(Py_None) : PyErr_NoMemory());
}

static PyObject *py_spectra(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* raw, out */
    raw_iq raw;
    int overlap;
    double cycles;
    if (!PyArg_ParseTuple(args, "y*idw*", &v[0], &overlap, &cycles, &v[1]))
        return NULL;
    if (overlap < 0 || overlap > GUARD)
        return REFUSE(v, BAD_OVERLAP);
    Py_ssize_t symbols = items(&v[1], SPECTRUM);
    if (symbols < 1 || !as_raw(&v[0], symbols * SYMBOL - GUARD + overlap, &raw))
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    symbol_spectra(raw, (size_t)symbols, overlap, cycles, dc_offset(raw), v[1].buf);
    Py_END_ALLOW_THREADS
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_soft_bits(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* raw, twist, out */
    raw_iq raw;
    int overlap;
    double cycles;
    cfloat dc;
    float noise;
    if (!PyArg_ParseTuple(args, "y*id(ff)y*fw*", &v[0], &overlap, &cycles, &dc.re, &dc.im, &v[1],
                          &noise, &v[2]))
        return NULL;
    if (overlap < 0 || overlap > GUARD)
        return REFUSE(v, BAD_OVERLAP);
    Py_ssize_t symbols = v[2].len / (2 * CARRIERS);
    if (symbols < 1 || v[2].len % (2 * CARRIERS) || items(&v[1], SPECTRUM) != 1
        || !as_raw(&v[0], (symbols + 1) * SYMBOL - GUARD + overlap, &raw))
        return REFUSE(v, MISFIT);
    per_carrier *spectra = PyMem_Malloc((size_t)(symbols + 1) * SPECTRUM);
    if (!spectra)
        return FINISH(v, PyErr_NoMemory());
    Py_BEGIN_ALLOW_THREADS
    symbol_spectra(raw, (size_t)symbols + 1, overlap, cycles, dc_offset_after(raw, dc), spectra);
    soft_bits(spectra, (size_t)symbols, v[1].buf, noise, v[2].buf);
    Py_END_ALLOW_THREADS
    PyMem_Free(spectra);
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_coherent_bits(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[5]; /* raw, twist, reference, channel, out */
    raw_iq raw;
    int overlap;
    double cycles;
    cfloat dc;
    float noise;
    symbols_place place;
    if (!PyArg_ParseTuple(args, "y*id(ff)y*f(Iddd)y*w*w*", &v[0], &overlap, &cycles, &dc.re, &dc.im,
                          &v[1], &noise, &place.first, &place.turned, &place.late, &place.drift,
                          &v[2], &v[3], &v[4]))
        return NULL;
    if (overlap < 0 || overlap > GUARD)
        return REFUSE(v, BAD_OVERLAP);
    Py_ssize_t symbols = v[4].len / (2 * CARRIERS);
    if (symbols < 1 || v[4].len % (2 * CARRIERS) || items(&v[1], SPECTRUM) != 1
        || items(&v[2], SPECTRUM) != 1 || items(&v[3], sizeof(channel)) != 1
        || !as_raw(&v[0], symbols * SYMBOL - GUARD + overlap, &raw))
        return REFUSE(v, MISFIT);
    per_carrier *spectra = PyMem_Malloc((size_t)symbols * SPECTRUM);
    if (!spectra)
        return FINISH(v, PyErr_NoMemory());
    Py_BEGIN_ALLOW_THREADS
    symbol_spectra(raw, (size_t)symbols, overlap, cycles, dc_offset_after(raw, dc), spectra);
    follow_channel(spectra, (size_t)symbols, place, v[2].buf, v[1].buf, noise, v[3].buf, v[4].buf);
    Py_END_ALLOW_THREADS
    PyMem_Free(spectra);
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_phase_steps(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* carriers, hints, soft */
    if (!PyArg_ParseTuple(args, "y*y*w*", &v[0], &v[1], &v[2]))
        return NULL;
    Py_ssize_t steps = v[2].len / (2 * CARRIERS);
    if (steps > MOST_STEPS || v[2].len % (2 * CARRIERS) || v[1].len != v[2].len
        || items(&v[0], sizeof(int16_t)) != (steps + 1) * 2 * CARRIERS)
        return REFUSE(v, MISFIT);
    phase_steps(v[0].buf, (size_t)steps, v[1].buf, v[2].buf);
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_code_hints(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* soft, places, hints */
    int done;
    if (!PyArg_ParseTuple(args, "y*y*w*", &v[0], &v[1], &v[2]))
        return NULL;
    Py_ssize_t steps = items(&v[1], 4 * sizeof(uint16_t));
    if (steps < 0 || v[2].len != v[0].len)
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    done = code_hints(v[0].buf, (size_t)v[0].len, v[1].buf, (size_t)steps, v[2].buf);
    Py_END_ALLOW_THREADS
    return FINISH(v, done ? Py_NewRef(Py_None) : PyErr_NoMemory());
}

static PyObject *py_frame_head(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[8]; /* raw, reference, echoes, spurs, twist, soft, sent, dispersal */
    raw_iq raw;
    unsigned frames;
    frame_sync sync = {0};
    head_result head;
    if (!PyArg_ParseTuple(args, "y*Iiddy*w*w*w*w*y*y*", &v[0], &frames, &sync.overlap, &sync.cycles,
                          &sync.clock, &v[1], &v[2], &v[3], &v[4], &v[5], &v[6], &v[7]))
        return NULL;
    if (sync.overlap < 0 || sync.overlap > GUARD)
        return REFUSE(v, BAD_OVERLAP);
    if (!as_raw(&v[0], HEAD_BEFORE + HEAD_AFTER, &raw) || items(&v[1], SPECTRUM) != 1
        || items(&v[2], sizeof(float)) != ECHO_BINS || items(&v[3], sizeof(float)) != 2 * CARRIERS
        || items(&v[4], SPECTRUM) != 1 || v[5].len != FIC_BITS)
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    head = frame_head(raw, frames, sync, v[1].buf, v[2].buf, v[3].buf, v[4].buf, v[5].buf);
    Py_END_ALLOW_THREADS
    PyObject *fic = head.seen ? decoded(viterbi_fastest(), v[5].buf, FIC_BITS / FIC_CODEWORDS,
                                        FIC_CODEWORDS, &v[6])
                              : Py_NewRef(Py_None);
    sync = head.sync;
    return FINISH(v, Py_BuildValue("Niid(ff)ddff", fic, head.shift, sync.overlap, sync.cycles,
                                   sync.dc.re, sync.dc.im, sync.clock, head.excess, head.noise,
                                   head.total));
}

static PyObject *py_carrier_shift(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* symbol, reference */
    if (!PyArg_ParseTuple(args, "y*y*", &v[0], &v[1]))
        return NULL;
    if (items(&v[0], SPECTRUM) != 1 || items(&v[1], SPECTRUM) != 1)
        return REFUSE(v, MISFIT);
    return FINISH(v, PyLong_FromLong(carrier_shift(v[0].buf, v[1].buf)));
}

static PyObject *py_place_window(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* symbol, reference, echoes */
    if (!PyArg_ParseTuple(args, "y*y*w*", &v[0], &v[1], &v[2]))
        return NULL;
    if (items(&v[0], SPECTRUM) != 1 || items(&v[1], SPECTRUM) != 1
        || items(&v[2], sizeof(float)) != ECHO_BINS)
        return REFUSE(v, MISFIT);
    window_place at = place_window(v[0].buf, v[1].buf, v[2].buf);
    return FINISH(v, at.found ? Py_BuildValue("ii", at.shift, at.overlap) : Py_NewRef(Py_None));
}

#define FUNCTION(name) {#name, py_##name, METH_VARARGS, NULL}

static PyMethodDef functions[] = {
    FUNCTION(viterbi),           FUNCTION(logical_frame),       FUNCTION(convert),
    FUNCTION(guard_correlation), FUNCTION(null_ends),           FUNCTION(spectra),
    FUNCTION(soft_bits),         FUNCTION(carrier_shift),       FUNCTION(place_window),
    FUNCTION(find_interference), FUNCTION(remove_interference), FUNCTION(frame_head),
    FUNCTION(spread),            FUNCTION(to_16_bits),          FUNCTION(clip_sound),
    FUNCTION(coherent_bits),     FUNCTION(phase_steps),         FUNCTION(code_hints),
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "kernels", .m_size = -1, .m_methods = functions,
};

PyMODINIT_FUNC PyInit_kernels(void)
{
    fft_init();
    symbols_init();
    interference_init();
    PyObject *module = PyModule_Create(&definition);
    if (module
        && (PyModule_AddIntConstant(module, "FASTEST_VITERBI", viterbi_fastest()) < 0
            || PyModule_AddIntConstant(module, "CHANNEL_BYTES", sizeof(channel)) < 0
            || PyModule_AddIntMacro(module, NULL_SIDE) < 0
            || PyModule_AddIntMacro(module, HEAD_BEFORE) < 0
            || PyModule_AddIntMacro(module, HEAD_AFTER) < 0
            || PyModule_AddIntMacro(module, EVIDENCE_SAMPLES) < 0
            || PyModule_AddIntMacro(module, ECHO_BINS) < 0))
        Py_CLEAR(module);
    return module;
}
