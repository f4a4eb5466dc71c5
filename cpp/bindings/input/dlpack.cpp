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

// The bits of the float32 that equals a float16. Without branches, so that a loop is vectorized.
EORANK_INLINE u32 widened_half(u32 half) {
  const auto size = static_cast<std::int32_t>(half & 0x7fff);
  const auto all_if = [](bool holds) { return 0u - holds; };
  constexpr u32 bias = (127 - 15) << 23;  // twice over for infinity and NaN
  const u32 normal = (static_cast<u32>(size) << 13) + bias + (bias & all_if(size >= 0x7c00));
  const auto subnormal = detail::bit_cast<u32>(static_cast<float>(size) * 0x1p-24f);
  return (half & 0x8000) << 16 | (subnormal & all_if(size < 0x400)) |
         (normal & all_if(size >= 0x400));
}

// NumPy has no bfloat16, and takes longer to widen float16 than we take to rank it.
py::array widened(py::array halves, bool is_bfloat) {
  if (!is_plain(halves)) halves = call_method(halves, "copy");
  auto floats = new_shaped<float>(halves.ndim(), halves.shape());
  const auto* const in = static_cast<const std::uint16_t*>(halves.data());
  float* const out = floats.mutable_data();
  const size_t n = size_of(halves);
  run_released(n, [=] {
    const auto fill = [=](auto widen) {
      for (size_t i = 0; i < n; ++i) out[i] = detail::bit_cast<float>(widen(in[i]));
    };
    is_bfloat ? fill([](u32 half) { return half << 16; })
              : fill([](u32 half) { return widened_half(half); });
  });
  return floats;
}

}  // namespace

// Floats of 16 bits are copied, as float32. Any other array keeps the capsule, which is never
// marked as used, and so frees the tensor itself.
py::array from_dlpack(const py::capsule& capsule) {
  const Tensor& tensor = tensor_in(capsule);
  const bool is_bfloat = tensor.type == brain_float && tensor.bits == 16;
  const char kind = tensor.type == signed_int                ? 'i'
                    : tensor.type == unsigned_int            ? 'u'
                    : tensor.type == ieee_float || is_bfloat ? 'f'
                    : tensor.type == boolean                 ? 'b'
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
  const py::array view(py::dtype(kind + std::to_string(width)), shape, strides, data, capsule);
  return kind == 'f' && width == 2 ? widened(view, is_bfloat) : view;
}

}  // namespace eorank::bindings
