/* The Python face of the kernels. Every size is checked here. The longer ones release the GIL. */
#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "fft.h"
#include "guard.h"
#include "interleaving.h"
#include "symbols.h"
#include "sync.h"
#include "viterbi.h"

#define SPECTRUM (CARRIERS * sizeof(cfloat))
#define COUNT(array) (int)(sizeof array / sizeof *array)
#define FINISH(views, result) finish(views, COUNT(views), result)
#define REFUSE(views, why) FINISH(views, PyErr_Format(PyExc_ValueError, "%s: %s", __func__, why))
#define MISFIT "the sizes do not fit"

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

static PyObject *py_viterbi(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* soft, sent, dispersal */
    int kernel = (int)viterbi_fastest();
    enum viterbi_status status;
    if (!PyArg_ParseTuple(args, "y*y*y*|i", &v[0], &v[1], &v[2], &kernel))
        return NULL;
    if (kernel < 0 || kernel > (int)viterbi_fastest())
        return REFUSE(v, "this processor has no such kernel");
    if (v[1].len % 32 != 4 * TAIL_BITS || v[1].len / 32 != v[2].len)
        return REFUSE(v, MISFIT);
    PyObject *result = PyBytes_FromStringAndSize(NULL, v[2].len);
    if (!result)
        return FINISH(v, NULL);
    uint8_t *out = (uint8_t *)PyBytes_AsString(result);
    Py_BEGIN_ALLOW_THREADS
    status = viterbi_decode((enum viterbi_kernel)kernel, v[0].buf, (size_t)v[0].len, v[1].buf, out,
                            (size_t)v[2].len);
    Py_END_ALLOW_THREADS
    if (status != VITERBI_OK) {
        Py_DECREF(result);
        return status == VITERBI_NO_MEMORY ? FINISH(v, PyErr_NoMemory()) : REFUSE(v, MISFIT);
    }
    for (Py_ssize_t i = 0; i < v[2].len; i++)
        out[i] ^= ((const uint8_t *)v[2].buf)[i];
    return FINISH(v, result);
}

static PyObject *py_deinterleave(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* frames, soft, out */
    unsigned count;
    if (!PyArg_ParseTuple(args, "w*Iy*w*", &v[0], &count, &v[1], &v[2]))
        return NULL;
    Py_ssize_t capacity = v[0].len / (DEPTH * DEPTH), columns = v[1].len / DEPTH;
    if (v[0].len % (DEPTH * DEPTH) || v[1].len % DEPTH || columns > capacity
        || v[2].len != v[1].len)
        return REFUSE(v, MISFIT);
    deinterleave(v[0].buf, (size_t)capacity, count, v[1].buf, (size_t)columns, v[2].buf);
    return FINISH(v, Py_NewRef(Py_None));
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

static PyObject *py_power_envelope(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* raw, out */
    raw_iq raw;
    if (!PyArg_ParseTuple(args, "y*w*", &v[0], &v[1]))
        return NULL;
    Py_ssize_t bins = items(&v[1], sizeof(float));
    if (bins < 0 || !as_raw(&v[0], bins * ENVELOPE_BIN + 2, &raw))
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    power_envelope(raw, v[1].buf, (size_t)bins);
    Py_END_ALLOW_THREADS
    return FINISH(v, Py_NewRef(Py_None));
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
        return REFUSE(v, "the overlap must lie within the guard interval");
    Py_ssize_t symbols = items(&v[1], SPECTRUM);
    if (symbols < 1 || !as_raw(&v[0], symbols * SYMBOL - GUARD + overlap, &raw))
        return REFUSE(v, MISFIT);
    Py_BEGIN_ALLOW_THREADS
    symbol_spectra(raw, (size_t)symbols, overlap, cycles, v[1].buf);
    Py_END_ALLOW_THREADS
    return FINISH(v, Py_NewRef(Py_None));
}

static PyObject *py_soft_bits(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* spectra, twist, out */
    float noise;
    double error = 0;
    if (!PyArg_ParseTuple(args, "y*y*fw*", &v[0], &v[1], &noise, &v[2]))
        return NULL;
    Py_ssize_t symbols = items(&v[0], SPECTRUM) - 1;
    if (symbols < 1 || items(&v[1], SPECTRUM) != 1 || v[2].len != symbols * 2 * CARRIERS)
        return REFUSE(v, MISFIT);
    const cfloat *before = v[0].buf;
    int8_t *out = v[2].buf;
    for (Py_ssize_t i = 0; i < symbols; i++, before += CARRIERS, out += 2 * CARRIERS)
        error += symbol_soft_bits(before, before + CARRIERS, v[1].buf, noise, out);
    return FINISH(v, PyFloat_FromDouble(error / (double)symbols / EDGE_RADIANS));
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

static PyObject *py_clock_error(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[1];
    if (!PyArg_ParseTuple(args, "y*", &v[0]))
        return NULL;
    Py_ssize_t symbols = items(&v[0], SPECTRUM);
    if (symbols < 2)
        return REFUSE(v, MISFIT);
    return FINISH(v, PyFloat_FromDouble(clock_error(v[0].buf, (size_t)symbols)));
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

static PyObject *py_weigh_carriers(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* spectra, spurs, twist */
    double clock;
    if (!PyArg_ParseTuple(args, "y*dw*w*", &v[0], &clock, &v[1], &v[2]))
        return NULL;
    if (items(&v[0], SPECTRUM) < 2 || items(&v[1], sizeof(float)) != 2 * CARRIERS
        || items(&v[2], SPECTRUM) != 1)
        return REFUSE(v, MISFIT);
    carrier_power power = weigh_carriers(v[0].buf, clock, v[1].buf, v[2].buf);
    return FINISH(v, Py_BuildValue("dd", (double)power.noise, (double)power.total));
}

#define FUNCTION(name) {#name, py_##name, METH_VARARGS, NULL}

static PyMethodDef functions[] = {
    FUNCTION(viterbi),           FUNCTION(deinterleave),   FUNCTION(convert),
    FUNCTION(guard_correlation), FUNCTION(power_envelope), FUNCTION(spectra),
    FUNCTION(soft_bits),         FUNCTION(carrier_shift),  FUNCTION(clock_error),
    FUNCTION(place_window),      FUNCTION(weigh_carriers), {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "kernels", .m_size = -1, .m_methods = functions,
};

PyMODINIT_FUNC PyInit_kernels(void)
{
    fft_init();
    symbols_init();
    PyObject *module = PyModule_Create(&definition);
    if (module
        && (PyModule_AddIntConstant(module, "FASTEST_VITERBI", viterbi_fastest()) < 0
            || PyModule_AddIntMacro(module, ENVELOPE_BIN) < 0
            || PyModule_AddIntMacro(module, ECHO_BINS) < 0))
        Py_CLEAR(module);
    return module;
}
