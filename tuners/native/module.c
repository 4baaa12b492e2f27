/* The Python face of the kernels. Every size is checked here, and the GIL is released. */
#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <math.h>
#include <string.h>

#include "ofdm.h"
#include "viterbi.h"

/* How many items of `size` bytes a buffer holds, or -1 if it cannot be read as such items. */
static Py_ssize_t items(const Py_buffer *view, size_t size)
{
    size_t alignment = size < sizeof(float) ? size : sizeof(float);
    if ((size_t)view->len % size || (view->len && (uintptr_t)view->buf % alignment))
        return -1;
    return view->len / (Py_ssize_t)size;
}

static PyObject *finish(Py_buffer *views, int count, PyObject *result)
{
    while (count--)
        PyBuffer_Release(&views[count]);
    return result;
}

static PyObject *refuse(Py_buffer *views, int count, const char *why)
{
    PyErr_SetString(PyExc_ValueError, why);
    return finish(views, count, NULL);
}

static PyObject *viterbi(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* soft, sent, out */
    int kernel = (int)viterbi_fastest();
    enum viterbi_status status;
    if (!PyArg_ParseTuple(args, "y*y*w*|i", &v[0], &v[1], &v[2], &kernel))
        return NULL;
    if (kernel < 0 || kernel > (int)viterbi_fastest())
        return refuse(v, 3, "this processor has no such kernel");
    if (v[1].len % 32 != 4 * TAIL_BITS || v[1].len / 32 != v[2].len)
        return refuse(v, 3, "the puncturing does not fit the output");
    Py_BEGIN_ALLOW_THREADS
    status = viterbi_decode((enum viterbi_kernel)kernel, v[0].buf, (size_t)v[0].len, v[1].buf,
                            v[2].buf, (size_t)v[2].len);
    Py_END_ALLOW_THREADS
    if (status == VITERBI_TOO_FEW_BITS)
        return refuse(v, 3, "too few soft bits");
    return finish(v, 3, status == VITERBI_OK ? Py_NewRef(Py_None) : PyErr_NoMemory());
}

static PyObject *convert(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* raw, out */
    int width;
    if (!PyArg_ParseTuple(args, "y*iw*", &v[0], &width, &v[1]))
        return NULL;
    if (width != 1 && width != 2 && width != 4)
        return refuse(v, 2, "a value has 1, 2 or 4 bytes");
    Py_ssize_t count = items(&v[1], sizeof(cfloat));
    if (count < 0 || items(&v[0], (size_t)width) != 2 * count)
        return refuse(v, 2, "the samples do not fit the output");
    enum sample_format format = width == 1 ? FORMAT_U8 : width == 2 ? FORMAT_S16 : FORMAT_F32;
    Py_BEGIN_ALLOW_THREADS
    ofdm_convert(v[0].buf, format, v[1].buf, (size_t)count);
    Py_END_ALLOW_THREADS
    return finish(v, 2, Py_NewRef(Py_None));
}

static PyObject *survey(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* samples, power, lagged */
    int done;
    if (!PyArg_ParseTuple(args, "y*w*w*", &v[0], &v[1], &v[2]))
        return NULL;
    Py_ssize_t bins = items(&v[1], sizeof(float));
    if (bins < USEFUL / BIN || items(&v[2], sizeof(cfloat)) != bins - USEFUL / BIN
        || (items(&v[0], sizeof(cfloat)) - 2) / BIN < bins)
        return refuse(v, 3, "the samples do not fit the outputs");
    Py_BEGIN_ALLOW_THREADS
    done = ofdm_survey(v[0].buf, (size_t)bins, v[1].buf, v[2].buf);
    Py_END_ALLOW_THREADS
    return finish(v, 3, done ? Py_NewRef(Py_None) : PyErr_NoMemory());
}

static PyObject *spectra(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* samples, out */
    int overlap;
    double cycles;
    if (!PyArg_ParseTuple(args, "y*idw*", &v[0], &overlap, &cycles, &v[1]))
        return NULL;
    if (overlap < 0 || overlap > GUARD || !isfinite(cycles))
        return refuse(v, 2, "impossible overlap or frequency");
    Py_ssize_t symbols = items(&v[1], CARRIERS * sizeof(cfloat));
    if (symbols < 1 || items(&v[0], sizeof(cfloat)) < symbols * SYMBOL - GUARD + overlap)
        return refuse(v, 2, "the samples do not fit the output");
    Py_BEGIN_ALLOW_THREADS
    ofdm_spectra(v[0].buf, (size_t)symbols, (size_t)overlap, cycles, v[1].buf);
    Py_END_ALLOW_THREADS
    return finish(v, 2, Py_NewRef(Py_None));
}

static PyObject *delay_profile(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[2]; /* response, out */
    if (!PyArg_ParseTuple(args, "y*w*", &v[0], &v[1]))
        return NULL;
    if (items(&v[0], sizeof(cfloat)) != CARRIERS || items(&v[1], sizeof(float)) != USEFUL)
        return refuse(v, 2, "1536 carriers give 2048 delays");
    Py_BEGIN_ALLOW_THREADS
    ofdm_delay_profile(v[0].buf, v[1].buf);
    Py_END_ALLOW_THREADS
    return finish(v, 2, Py_NewRef(Py_None));
}

static PyObject *soft_bits(PyObject *Py_UNUSED(module), PyObject *args)
{
    Py_buffer v[3]; /* spectra, twist, out */
    float noise;
    double error = 0;
    if (!PyArg_ParseTuple(args, "y*y*fw*", &v[0], &v[1], &noise, &v[2]))
        return NULL;
    Py_ssize_t symbols = items(&v[0], CARRIERS * sizeof(cfloat)) - 1;
    if (symbols < 1 || items(&v[1], sizeof(cfloat)) != CARRIERS
        || v[2].len != symbols * 2 * CARRIERS)
        return refuse(v, 3, "the spectra do not fit the output");
    const cfloat *before = v[0].buf;
    int8_t *out = v[2].buf;
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t i = 0; i < symbols; i++, before += CARRIERS, out += 2 * CARRIERS)
        error += ofdm_soft_bits(before, before + CARRIERS, v[1].buf, noise, out);
    Py_END_ALLOW_THREADS
    return finish(v, 3, PyFloat_FromDouble(error / (double)symbols));
}

static PyMethodDef functions[] = {
    {"viterbi", viterbi, METH_VARARGS, NULL},
    {"convert", convert, METH_VARARGS, NULL},
    {"survey", survey, METH_VARARGS, NULL},
    {"spectra", spectra, METH_VARARGS, NULL},
    {"delay_profile", delay_profile, METH_VARARGS, NULL},
    {"soft_bits", soft_bits, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "kernels", .m_size = -1, .m_methods = functions,
};

PyMODINIT_FUNC PyInit_kernels(void)
{
    fft_init();
    ofdm_init();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "FASTEST_VITERBI", viterbi_fastest()) < 0)
        Py_CLEAR(module);
    return module;
}
