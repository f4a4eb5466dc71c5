// Views a tensor through DLPack. NumPy's own reader refuses bfloat16.
#include <string>

#include "bindings/input/input.hpp"

namespace eorank::bindings {
namespace {

// The layout is fixed by DLPack's DLManagedTensor, which every producer gives by default.
struct Tensor {
  char* data;
  std::int32_t device_type, device_id, dimensions;
  std::uint8_t type, bits;
  std::uint16_t lanes;
  const i64 *shape, *strides;  // in items; no strides means row-major
  u64 byte_offset;
};

// DLManagedTensorVersioned, the only form in which a read-only tensor can be given.
struct VersionedTensor {
  u32 major, minor;
  void *manager, *deleter;
  u64 flags;
  Tensor tensor;
};

const Tensor& tensor_in(const py::capsule& capsule) {
  const std::string_view name = capsule.name() ? capsule.name() : "";
  if (name == "dltensor") return *capsule.get_pointer<Tensor>();
  if (name != "dltensor_versioned") throw py::type_error("it gave no unused DLPack capsule");
  const VersionedTensor& versioned = *capsule.get_pointer<VersionedTensor>();
  if (versioned.major != 1) throw py::type_error("its version of DLPack is not 1");
  return versioned.tensor;
}

enum TensorType { signed_int = 0, unsigned_int = 1, ieee_float = 2, brain_float = 4, boolean = 6 };

}  // namespace

// Returns an array, and whether its 16-bit integers are the bits of bfloat16. The array keeps the
// capsule, which is never marked as used, and so frees the tensor itself.
py::tuple from_dlpack(const py::capsule& capsule) {
  const Tensor& tensor = tensor_in(capsule);
  const bool is_bfloat = tensor.type == brain_float && tensor.bits == 16;
  const char kind = tensor.type == signed_int                  ? 'i'
                    : tensor.type == unsigned_int || is_bfloat ? 'u'
                    : tensor.type == ieee_float                ? 'f'
                    : tensor.type == boolean                   ? 'b'
                                                               : '\0';
  if (!kind || tensor.lanes != 1 || tensor.bits % 8) {
    throw py::type_error("its type is neither an integer nor a float of 16 bits or more");
  }
  const py::ssize_t width = tensor.bits / 8;
  std::vector<py::ssize_t> shape(tensor.shape, tensor.shape + tensor.dimensions), strides;
  for (int axis = 0; tensor.strides && axis < tensor.dimensions; ++axis) {
    strides.push_back(tensor.strides[axis] * width);
  }
  const char* const data = tensor.data ? tensor.data + tensor.byte_offset : nullptr;  // if empty
  return py::make_tuple(
      py::array(py::dtype(kind + std::to_string(width)), shape, strides, data, capsule), is_bfloat);
}

}  // namespace eorank::bindings
