// A function that is only borrowed. Unlike a template it is compiled once, and unlike a
// std::function it allocates nothing.
#pragma once

namespace eorank::detail {

template <class Signature>
class FunctionRef;

template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
 public:
  template <class Function>
  FunctionRef(const Function& function)
      : function_(&function), call_([](const void* erased, Arguments... given) {
          return (*static_cast<const Function*>(erased))(given...);
        }) {}

  Result operator()(Arguments... given) const { return call_(function_, given...); }

 private:
  const void* function_;
  Result (*call_)(const void*, Arguments...);
};

}  // namespace eorank::detail
