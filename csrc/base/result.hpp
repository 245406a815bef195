// Errors as values: the core never prints or exits, and throws only when an allocation fails.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "base/platform.hpp"

namespace dissipa {

enum class ErrorKind : std::uint8_t { kData, kModel, kInterrupted };

// For a caller that has a cure of its own to offer. Python's `Code` has the same values.
enum class ErrorCode : std::uint8_t {
  kOther,
  kGap,  // A sample of the record is NaN.
};

// The call was wrong, or was stopped. What the mathematics found is never an Error.
struct Error {
  ErrorKind kind;
  std::string message;
  ErrorCode code = ErrorCode::kOther;
};

using Failure = std::optional<Error>;

template <class Value>
class [[nodiscard]] Result {
 public:
  Result(Value value) : content_(std::move(value)) {}
  Result(Error error) : content_(std::move(error)) {}

  explicit operator bool() const { return content_.index() == 0; }
  Value& operator*() { return *std::get_if<0>(&content_); }
  const Value& operator*() const { return *std::get_if<0>(&content_); }
  Value* operator->() { return std::get_if<0>(&content_); }
  const Value* operator->() const { return std::get_if<0>(&content_); }
  const Error& error() const { return *std::get_if<1>(&content_); }

 private:
  std::variant<Value, Error> content_;
};

DISSIPA_PRINTF(1) std::string format(const char* pattern, ...);
DISSIPA_PRINTF(1) Error data_error(const char* pattern, ...);
DISSIPA_PRINTF(1) Error model_error(const char* pattern, ...);

}  // namespace dissipa
