// The Python module. engines/dsp/_kernel.pyi describes it.
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "jack_midi.h"
#include "kernel.h"
#if defined(__linux__)
#include "capture.h"
#else
#define capture NULL
#endif

typedef struct {
    int count;
    Py_buffer views[MAX_ARRAYS];
    Array arrays[MAX_ARRAYS];
} Buffers;

// An operation with its first arrays.
typedef struct {
    const Operation *operation;
    Buffers buffers;
} Binding;

static _Thread_local char scratch[SCRATCH_BYTES + CACHE_LINE];

static Array array_of(const Py_buffer *view) {
    Array array = {.data = view->buf, .is_writable = !view->readonly};
    const char *format = view->format ? view->format : "B";
    Type type = !strcmp(format, "f") || !strcmp(format, "Zf") ? FLOATS : !strcmp(format, "H") ? INDICES : OTHER;
    Py_ssize_t item_bytes = type == FLOATS ? sizeof(float) : sizeof(uint16_t);
    if (view->len <= MAX_ITEMS * item_bytes && (uintptr_t)view->buf % item_bytes == 0) {
        array.type = type;
        array.size = (int)(view->len / item_bytes);
        array.rows = view->ndim && array.size ? (int)view->shape[0] : 0;
    }
    return array;
}

static void release(Buffers *buffers) {
    while (buffers->count)
        PyBuffer_Release(&buffers->views[--buffers->count]);
}

static bool acquire(Buffers *buffers, PyObject *const *objects, Py_ssize_t count, int limit) {
    buffers->count = 0;
    if (count > limit) {
        PyErr_SetString(PyExc_ValueError, "too many arrays");
        return false;
    }
    for (; buffers->count < count; buffers->count++) {
        Py_buffer *view = &buffers->views[buffers->count];
        PyObject *object = objects[buffers->count];
        if (PyFloat_Check(object) || PyLong_Check(object)) {
            view->obj = NULL; // so there is nothing to release
            buffers->arrays[buffers->count] = (Array){.type = NUMBER, .number = PyFloat_AsDouble(object)};
            PyErr_Clear(); // an integer that is too great for a double gives -1, which is in no range
        } else if (PyObject_GetBuffer(object, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0) {
            buffers->arrays[buffers->count] = array_of(view);
        } else {
            release(buffers);
            return false;
        }
    }
    return true;
}

static PyObject *results_of(const Arguments *arguments) {
    PyObject *results = PyTuple_New(arguments->result_count);
    for (int i = 0; results && i < arguments->result_count; i++) {
        PyObject *number = PyFloat_FromDouble(arguments->results[i]);
        if (!number || PyTuple_SetItem(results, i, number) < 0)
            Py_CLEAR(results);
    }
    return results;
}

static PyObject *call(PyObject *capsule, PyObject *const *objects, Py_ssize_t count) {
    const Binding *binding = PyCapsule_GetPointer(capsule, NULL);
    int bound = binding->buffers.count;
    Buffers given;
    if (!acquire(&given, objects, count, MAX_ARRAYS - bound))
        return NULL;
    Array arrays[MAX_ARRAYS];
    memcpy(arrays, binding->buffers.arrays, bound * sizeof *arrays);
    memcpy(arrays + bound, given.arrays, given.count * sizeof *arrays);
    char *aligned = scratch + -(uintptr_t)scratch % CACHE_LINE;
    Arguments arguments = {.arrays = arrays, .count = bound + given.count, .scratch = aligned};

    PyThreadState *thread = PyEval_SaveThread();
    run_operation(binding->operation, &arguments);
    PyEval_RestoreThread(thread);

    release(&given);
    if (arguments.has_misfit)
        return PyErr_Format(PyExc_ValueError, "%s: a wrong type, size or number", binding->operation->name);
    return results_of(&arguments);
}

static void unbind(PyObject *capsule) {
    Binding *binding = PyCapsule_GetPointer(capsule, NULL);
    release(&binding->buffers);
    PyMem_Free(binding);
}

#define FAST_METHOD(function) {#function, (PyCFunction)(void (*)(void))function, METH_FASTCALL, NULL}
static PyMethodDef call_method = FAST_METHOD(call);

static PyObject *bind(PyObject *Py_UNUSED(module), PyObject *const *objects, Py_ssize_t count) {
    const char *set = count < 2 ? NULL : PyUnicode_AsUTF8AndSize(objects[0], NULL);
    const char *name = set ? PyUnicode_AsUTF8AndSize(objects[1], NULL) : NULL;
    const Operation *operation = name ? find_operation(set, name) : NULL;
    if (!operation)
        return PyErr_Format(PyExc_ValueError, "no such instruction set or operation");
    Binding *binding = PyMem_Calloc(1, sizeof *binding);
    PyObject *capsule = binding ? PyCapsule_New(binding, NULL, unbind) : NULL;
    if (!capsule) {
        PyMem_Free(binding);
        return PyErr_NoMemory();
    }
    binding->operation = operation;
    bool is_bound = acquire(&binding->buffers, objects + 2, count - 2, MAX_ARRAYS);
    PyObject *function = is_bound ? PyCFunction_New(&call_method, capsule) : NULL;
    Py_DECREF(capsule);
    return function;
}

static bool add_item(PyObject *dictionary, long key, float value) {
    PyObject *index = PyLong_FromLong(key), *number = PyFloat_FromDouble(value);
    bool is_added = index && number && PyDict_SetItem(dictionary, index, number) == 0;
    Py_XDECREF(index);
    Py_XDECREF(number);
    return is_added;
}

// kernel.above. It is no operation, since it makes a dictionary.
static PyObject *above(PyObject *Py_UNUSED(module), PyObject *const *objects, Py_ssize_t count) {
    Buffers given;
    if (!acquire(&given, objects, count, MAX_ARRAYS))
        return NULL;
    Arguments arguments = {.arrays = given.arrays, .count = given.count};
    int size = peek(&arguments).size;
    const float *values = take_input(&arguments, size);
    float threshold = take_number(&arguments, -MAX_ITEMS, MAX_ITEMS);
    int start = take_number(&arguments, 0, MAX_ITEMS);
    PyObject *found =
        all_fit(&arguments) ? PyDict_New() : PyErr_Format(PyExc_ValueError, "above: a wrong type, size or number");
    for (int i = 0; found && i < size; i++)
        if (values[i] > threshold && !add_item(found, start + i, values[i]))
            Py_CLEAR(found);
    release(&given);
    return found;
}

static PyObject *instruction_sets(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    PyObject *names = PyList_New(0);
    for (int rank = 0; names && rank < INSTRUCTION_SETS; rank++) {
        InstructionSet set = instruction_set(rank);
        if (!set.operations)
            continue;
        PyObject *name = PyUnicode_FromString(set.name);
        if (!name || PyList_Append(names, name) < 0)
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyObject *capture_address(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyLong_FromVoidPtr((void *)capture);
}

static PyObject *jack_midi_address(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing)) {
    return PyLong_FromVoidPtr((void *)write_jack_midi);
}

static PyMethodDef methods[] = {
    FAST_METHOD(bind),
    FAST_METHOD(above),
    {"instruction_sets", instruction_sets, METH_NOARGS, NULL},
    {"capture_address", capture_address, METH_NOARGS, NULL},
    {"jack_midi_address", jack_midi_address, METH_NOARGS, NULL},
    {0},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "INTERFACE", INTERFACE) < 0)
        Py_CLEAR(module);
    return module;
}
