/* What firmware does: records in static memory, and sends a summary in place of its samples. The
 * plant is simulated, and a file stands in for the serial port.
 *
 *     cc send.c $(dissipa config --cflags --libs) -o send && ./send summary.bin
 *     dissipa analyze summary.bin --controller "(z + 0.3)/(z - 1)" --horizon 37
 */
#include <dissipa/dissipa.h>
#include <stdio.h>
#include <stdlib.h>

enum { kDepth = 10, kFrames = 10000 };

static double memory[13456 / sizeof(double)]; /* From dissipa_recorder_size. */
static unsigned char message[8192];           /* At least dissipa_recorder_export_size. */

static void check(dissipa_status status) {
  if (status == DISSIPA_OK) return;
  fprintf(stderr, "%s\n", dissipa_status_message(status));
  exit(EXIT_FAILURE);
}

int main(int argc, char** argv) {
  dissipa_recorder* recorder = NULL;
  check(dissipa_recorder_init(1, 1, kDepth, NULL, memory, sizeof memory, &recorder));

  uint32_t seed = 1;
  double state = 0;
  for (int t = 0; t < kFrames; ++t) { /* The control interrupt, on (z + 0.5) / (z - 0.5). */
    seed = seed * 1664525U + 1013904223U;
    const double u = seed / 2147483648.0 - 1;
    const double frame[] = {u, state + u};
    state = 0.5 * state + u;
    check(dissipa_recorder_push_double(recorder, frame, 1));
  }

  uint64_t length = 0;
  check(dissipa_recorder_export(recorder, 0.001, message, sizeof message, &length));
  const char* name = argc > 1 ? argv[1] : "summary.bin";
  FILE* port = fopen(name, "wb");
  if (port == NULL || fwrite(message, 1, (size_t)length, port) != length || fclose(port) != 0) {
    perror(name);
    return EXIT_FAILURE;
  }
  printf("%d frames in %lu bytes\n", kFrames, (unsigned long)length);
  return EXIT_SUCCESS;
}
