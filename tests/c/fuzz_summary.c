/* libFuzzer's way into the parser of summaries; see `make fuzz`. */
#include "damage.h"

int LLVMFuzzerTestOneInput(const uint8_t* data, size_t length) {
  enum { kQuickBytes = 1 << 20 };
  unsigned char* copy = malloc(length + (length == 0));
  memcpy(copy, data, length);
  for (int sealed = 0; sealed < 2; ++sealed, seal(copy, length)) {
    uint64_t bytes = 0;
    dissipa_recorder* recorder = NULL;
    if (dissipa_recorder_import_size(copy, length, &bytes) || bytes > kQuickBytes) continue;
    void* memory = imported(copy, length, &recorder);
    if (memory != NULL && !goes_on(recorder)) abort();
    free(memory);
  }
  free(copy);
  return 0;
}
