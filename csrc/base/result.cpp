#include "base/result.hpp"

#include <array>
#include <cstdarg>
#include <cstdio>

namespace dissipa {
namespace {

std::string expand(const char* pattern, va_list arguments) {
  std::array<char, 1024> text{};
  std::vsnprintf(text.data(), text.size(), pattern, arguments);
  return text.data();
}

}  // namespace

std::string format(const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  std::string text = expand(pattern, arguments);
  va_end(arguments);
  return text;
}

Error data_error(const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  Error error{ErrorKind::kData, expand(pattern, arguments)};
  va_end(arguments);
  return error;
}

Error model_error(const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  Error error{ErrorKind::kModel, expand(pattern, arguments)};
  va_end(arguments);
  return error;
}

}  // namespace dissipa
