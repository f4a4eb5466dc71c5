// Reads the items of a caller's list, dict or array of objects, which another thread may be
// changing. With a GIL, a borrowed item is safe until Python code runs. Without one, it can be
// freed at any moment, unless its container is locked or we hold a reference to it.
#pragma once

#include <vector>

#include "bindings/arrays.hpp"

namespace eorank::bindings {

// Does for one list what the GIL does. Like the GIL, it may be let go while Python code runs.
class ListLock {
 public:
  ListLock(const ListLock&) = delete;
#ifdef EORANK_FREE_THREADED
  explicit ListLock(py::handle list) { PyCriticalSection_Begin(&section_, list.ptr()); }
  ~ListLock() { PyCriticalSection_End(&section_); }

 private:
  PyCriticalSection section_;
#else
  explicit ListLock(py::handle) {}
#endif
};

// Of a list or a tuple.
inline size_t length_of(py::handle list) { return static_cast<size_t>(Py_SIZE(list.ptr())); }

// Null if the list or the tuple is too short.
inline py::object item_at(py::handle list, size_t i) {
  const ListLock lock(list);
  if (i >= length_of(list)) return {};
  return py::reinterpret_borrow<py::object>(PySequence_Fast_ITEMS(list.ptr())[i]);
}

// Null if the dict lacks the key, or cannot look it up.
inline py::object value_in(py::handle dict, py::handle key) {
#ifdef EORANK_FREE_THREADED
  PyObject* value;
  if (PyDict_GetItemRef(dict.ptr(), key.ptr(), &value) < 0) PyErr_Clear();
  return py::reinterpret_steal<py::object>(value);
#else
  return py::reinterpret_borrow<py::object>(or_sleep(PyDict_GetItem, dict.ptr(), key.ptr()));
#endif
}

// -1 unless this is a string that has been hashed.
EORANK_INLINE Py_hash_t cached_hash(PyObject* object) {
  if (!PyUnicode_CheckExact(object)) return -1;
  return __atomic_load_n(&reinterpret_cast<PyASCIIObject*>(object)->hash, __ATOMIC_RELAXED);
}

// In the two classes below, `address(i)` is only to be compared, and `hold(i)` gives the item. Both
// look afresh each time, since hashing an item can run Python code that changes the container.

class ListItems {
 public:
  explicit ListItems(py::handle list) : list_(list.ptr()), lock_(list) {}

  PyObject* address(size_t i) const {
    if (i >= length_of(list_))
      throw py::value_error("a list of labels changed during the call; pass a copy");
    return PyList_GET_ITEM(list_, i);
  }
  py::object hold(size_t i) const {
    return py::reinterpret_borrow<py::object>(PyList_GET_ITEM(list_, i));
  }

 private:
  PyObject* const list_;
  const ListLock lock_;
};

class ArrayItems {
 public:
  explicit ArrayItems(const py::array& array)
      : slots_(static_cast<PyObject* const*>(array.data())), size_(size_of(array)) {}

  PyObject* address(size_t i) const {
    PyObject* const object = __atomic_load_n(slots_ + i, __ATOMIC_ACQUIRE);
    return object ? object : Py_None;
  }

#ifndef EORANK_FREE_THREADED
  py::object hold(size_t i) const { return py::reinterpret_borrow<py::object>(address(i)); }
#else
  // NumPy has no lock to take. So this does as Python's own lists do without theirs: it takes a
  // reference only if the object is alive, and then checks that the slot still holds it. That rests
  // on Python keeping a freed object's count readable until each running thread has moved on.
  py::object hold(size_t i) {
    PyObject* const object = address(i);
    if (copies_.empty()) {
      auto held =
          py::reinterpret_steal<py::object>(PyUnstable_TryIncRef(object) ? object : nullptr);
      if (held && address(i) == object) return held;
      copy_all();
    }
    return py::reinterpret_borrow<py::object>(copies_[i]);
  }
  ArrayItems(const ArrayItems&) = delete;
  ~ArrayItems() {
    for (PyObject* const object : copies_) Py_DECREF(object);
  }

 private:
  // For an item that is changing, or that no thread but its maker has used yet. Python pauses every
  // other thread for a visit of its objects, which here ends at the first. The items are marked as
  // shared, so the next call on them needs no pause.
  void copy_all() {
    copies_.reserve(size_);
    const auto copy = [](PyObject*, void* erased) {
      auto& self = *static_cast<ArrayItems*>(erased);
      for (size_t i = self.copies_.size(); i < self.size_; ++i) {
        self.copies_.push_back(Py_NewRef(self.address(i)));
        PyUnstable_EnableTryIncRef(self.copies_.back());
      }
      return 0;
    };
    PyUnstable_GC_VisitObjects(copy, this);
    require(copies_.size() == size_);
    slots_ = copies_.data();
  }

  std::vector<PyObject*> copies_;
#endif

 private:
  PyObject* const* slots_;
  [[maybe_unused]] const size_t size_;
};

}  // namespace eorank::bindings
