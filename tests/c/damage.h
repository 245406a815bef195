/* Feeds bytes to the parser of summaries, as they are and with a length and checksum that fit. */
#ifndef DISSIPA_TESTS_DAMAGE_H
#define DISSIPA_TESTS_DAMAGE_H

#include <dissipa/dissipa.h>
#include <stdlib.h>
#include <string.h>

static inline void put_word(unsigned char* place, uint32_t word) {
  for (int k = 0; k < 4; ++k) place[k] = (unsigned char)(word >> (8 * k));
}

static inline void seal(unsigned char* data, size_t length) {
  if (length < 20) return;
  put_word(data + 12, (uint32_t)length);
  uint32_t crc = 0xFFFFFFFFU;
  for (size_t k = 0; k < 8 * (length - 4); ++k) {
    const uint32_t bit = (uint32_t)data[k / 8] >> (k % 8);
    crc = (crc ^ bit) & 1 ? (crc >> 1) ^ 0xEDB88320U : crc >> 1;
  }
  put_word(data + length - 4, ~crc);
}

/* Returns the memory of the imported recorder, of exactly the size needed, or null. */
static inline void* imported(const void* data, size_t length, dissipa_recorder** recorder) {
  uint64_t bytes = 0;
  if (dissipa_recorder_import_size(data, length, &bytes) != DISSIPA_OK) return NULL;
  void* memory = malloc((size_t)bytes);
  if (dissipa_recorder_import(data, length, memory, bytes, NULL, recorder) == DISSIPA_OK)
    return memory;
  free(memory);
  return NULL;
}

/* Whether a recorder takes further frames and experiments, and can be exported. */
static inline int goes_on(dissipa_recorder* recorder) {
  static const double frames[32 * 40] = {1, 2, 3};
  uint64_t room = 0, length = 0;
  int failed = dissipa_recorder_export_size(recorder, &room);
  for (int round = 0; round < 3; ++round) {
    failed |= dissipa_recorder_push_double(recorder, frames, 40);
    failed |= dissipa_recorder_new_experiment(recorder);
  }
  void* again = malloc((size_t)room);
  failed |= dissipa_recorder_export(recorder, 0, again, room, &length);
  free(again);
  return !failed;
}

#endif
