// What the sketch may use of a 32-bit Arduino core: no `min`, and no size of the serial buffer.
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { LOW, HIGH, INPUT, OUTPUT, RISING, A0, A1 };
#ifdef ARDUINO_ARCH_ESP32
#define IRAM_ATTR __attribute__((section(".iram1")))
#endif

struct SerialPort {
  void begin(unsigned long baud);
  int available(), read();
  size_t write(uint8_t value), write(const char *text);
};
extern SerialPort Serial;

unsigned long micros();
int analogRead(uint8_t pin), digitalPinToInterrupt(uint8_t pin);
void analogReadResolution(int bits), pinMode(uint8_t pin, int mode), digitalWrite(uint8_t pin, int level);
void attachInterrupt(int number, void (*handler)(), int mode), delayMicroseconds(unsigned us);
void noInterrupts(), interrupts();
