// spcam's photodiode board, for any Arduino core. It speaks docs/protocol.md.
//
//   A0  the photodiode's amplifier, from 0 to the converter's reference
//   A1  a second photodiode's, if there is one
//   D2  from the DMD's trigger out: a rising edge starts each frame
//   D3  to the DMD's trigger in, if the board paces the frames
//
// A batch is read into memory and fetched afterwards. The interrupt only counts and times the
// edges; work() takes the readings, and is called between any two bytes of the serial line.

#if defined(ARDUINO_ARCH_AVR) || defined(ARDUINO_ARCH_MEGAAVR)
#define ADC_BITS 10
typedef uint16_t Stored;
#elif defined(ARDUINO_ARCH_RENESAS)
#define ADC_BITS 14  // Uno R4
typedef uint32_t Stored;
#else
#define ADC_BITS 12  // Pico, ESP32, Teensy
typedef uint32_t Stored;
#endif

#if defined(ARDUINO_ARCH_ESP32)
const uint8_t TRIGGER_PIN = 4, STEP_PIN = 5;  // its pins 2 and 3 serve the start-up and the UART
#else
const uint8_t TRIGGER_PIN = 2, STEP_PIN = 3;
#define IRAM_ATTR
#endif

const uint8_t LIGHT_PINS[] = {A0, A1};
const uint32_t BAUD = 115200;
const uint16_t CAPACITY = 400, BUFFER_BYTES = 64, FULL_SCALE = (1 << ADC_BITS) - 1;
const uint16_t STEP_DELAY_US = 200;  // the longest that a DMD takes to answer a step
const uint16_t LATE_US = 100;        // a reading that begins so long after its time is flagged
const uint8_t FLAG_SHIFT = 8 * sizeof(Stored) - 2;
const char NAME[] = "spcam photodiode";

enum : uint8_t { FLAG = 0x7E, ESCAPE = 0x7D, REPLY = 0x80, REFUSAL = 0xFF };
enum : uint8_t { IDENTIFY = 1, ARM = 5, READ = 6, STOP = 7 };
enum : uint8_t { UNKNOWN_REQUEST = 1, BAD_REQUEST = 2, NO_SUCH_BATCH = 3 };
enum : uint8_t { NOW, FOLLOW, LEAD, BOTH_PINS = 0x80 };
enum : uint8_t { TAKES_TRIGGERS = 2, HAS_SECOND_PIN = 4 };
enum : uint16_t { GOOD, CLIPPED, OVERRUN, MISTIMED };

struct __attribute__((packed)) Head { uint16_t sequence; uint8_t kind; uint16_t length; };
struct __attribute__((packed)) Order {
  uint32_t batch; uint16_t count; uint8_t mode, samples; uint32_t settleUs, periodUs;
};
struct __attribute__((packed)) Query { uint32_t batch; uint16_t first, most; };
struct __attribute__((packed)) Status { uint32_t batch; uint16_t ready, triggers; float fullScale; };
struct __attribute__((packed)) Record { uint16_t frame; uint8_t flag; float values[2]; };
struct __attribute__((packed)) Identity {
  uint8_t version, abilities; uint16_t bufferBytes, mostFrames;
  uint32_t mostFrameBytes; uint8_t channels, valueBytes;
};

// ---- Readings ----

Order order;
bool armed, starting;
uint8_t pins = 1;
volatile uint16_t triggers;
volatile uint32_t lastTriggerUs, gapUs;
uint32_t lastStepUs;
uint16_t done, steps;
Stored readings[CAPACITY];  // for each pin, a flag in the top two bits, then 16 x the mean

void IRAM_ATTR onTrigger() {
  uint32_t now = micros();
  gapUs = now - lastTriggerUs;
  lastTriggerUs = now;
  if (triggers < 0xFFFF) triggers = triggers + 1;
}

uint16_t triggersSeen() {
  noInterrupts();
  uint16_t seen = triggers;
  interrupts();
  return order.mode == NOW ? done : seen;
}

void storeFault(uint8_t flag) {
  for (uint8_t pin = 0; pin < pins; pin++) readings[done * pins + pin] = Stored(flag) << FLAG_SHIFT;
  done++;
}

// The pins take turns, so that both see the same lamp.
void measure() {
  uint32_t sums[] = {0, 0};
  Stored flags[] = {GOOD, GOOD};
  for (uint8_t i = 0; i < order.samples; i++) {
    for (uint8_t pin = 0; pin < pins; pin++) {
      uint16_t value = analogRead(LIGHT_PINS[pin]);
      if (value >= FULL_SCALE) flags[pin] = CLIPPED;
      sums[pin] += value;
    }
  }
  for (uint8_t pin = 0; pin < pins; pin++) {
    Stored mean = (16 * sums[pin] + order.samples / 2) / order.samples;
    readings[done * pins + pin] = flags[pin] << FLAG_SHIFT | mean;
  }
  done++;
}

// A DMD ignores a step that comes before its frame has ended. Its clock is not ours, and a
// ceramic resonator may be 1 % off, so each step waits 2 % longer.
void step(uint32_t last) {
  if (steps != done || micros() - last < order.periodUs + order.periodUs / 50 + 20) return;
  lastStepUs = micros();
  steps++;  // the next step waits until the DMD has confirmed this one
  digitalWrite(STEP_PIN, HIGH);
  delayMicroseconds(20);
  digitalWrite(STEP_PIN, LOW);
}

void work() {
  if (!armed || done >= order.count || order.mode == NOW) return;
  noInterrupts();
  uint16_t seen = triggers;
  uint32_t last = lastTriggerUs, gap = gapUs;
  interrupts();
  if (seen == done) return order.mode == LEAD ? step(last) : void();
  if (seen > done + 1 || micros() - last > order.settleUs + LATE_US) return storeFault(OVERRUN);
  if (micros() - last + LATE_US < order.settleUs) return;
  while (micros() - last < order.settleUs) {}
  // A lost edge and a stray one would cancel in the count, but not in the spacing.
  uint32_t slack = order.periodUs / 4;
  bool uneven = done > 0 && (gap < order.periodUs - slack || gap > order.periodUs + slack);
  bool unasked = steps != seen || last - lastStepUs > STEP_DELAY_US + slack;
  measure();
  bool overrun = triggersSeen() != seen;
  if (overrun || (order.mode == FOLLOW ? uneven : unasked)) {
    done--;
    storeFault(overrun ? OVERRUN : MISTIMED);
  }
}

// ---- Packets ----

uint32_t crcOf(uint32_t crc, const void *data, uint16_t size) {
  for (const uint8_t *p = (const uint8_t *)data; size--; p++) {
    work();
    crc ^= *p;
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
  }
  return crc;
}

uint32_t replyCrc;

void send(const void *data, uint16_t size) {
  replyCrc = crcOf(replyCrc, data, size);
  for (const uint8_t *p = (const uint8_t *)data; size--; p++) {
    work();
    bool special = *p == FLAG || *p == ESCAPE;
    if (special) Serial.write(uint8_t(ESCAPE));
    Serial.write(uint8_t(special ? *p ^ 0x20 : *p));
  }
}

void beginReply(uint16_t sequence, uint8_t kind, uint16_t length) {
  Head head = {sequence, kind, length};
  Serial.write(uint8_t(FLAG));
  replyCrc = 0xFFFFFFFF;
  send(&head, sizeof head);
}

void endReply() {
  uint32_t crc = ~replyCrc;
  send(&crc, sizeof crc);
  Serial.write(uint8_t(FLAG));
}

void refuse(uint16_t sequence, uint8_t code) {
  beginReply(sequence, REFUSAL, 1);
  send(&code, 1);
}

// ---- Requests ----

void answerArm(uint16_t sequence, const uint8_t *payload) {
  Order next;
  memcpy(&next, payload, sizeof next);
  uint8_t nextPins = next.mode & BOTH_PINS ? 2 : 1;
  next.mode &= ~BOTH_PINS;
  if (!next.count || next.count > CAPACITY / nextPins || !next.samples || next.mode > LEAD) {
    return refuse(sequence, BAD_REQUEST);
  }
  if (!armed || next.batch != order.batch) {  // a repeated request must not start again
    order = next;
    pins = nextPins;
    done = steps = 0;
    noInterrupts();
    triggers = 0;
    interrupts();
    armed = false;  // until the reply is out, which could delay the first reading
    starting = true;
  }
  beginReply(sequence, ARM | REPLY, 0);
}

void answerRead(uint16_t sequence, const uint8_t *payload) {
  Query query;
  memcpy(&query, payload, sizeof query);
  if (!armed || query.batch != order.batch) return refuse(sequence, NO_SUCH_BATCH);
  Status status = {order.batch, done, triggersSeen(), FULL_SCALE};
  uint16_t count = 0;
  if (status.ready == order.count && query.first < order.count) {
    count = order.count - query.first;
    if (count > query.most) count = query.most;
  }
  uint8_t size = sizeof(Record) - (2 - pins) * sizeof(float);
  beginReply(sequence, READ | REPLY, sizeof status + count * size);
  send(&status, sizeof status);
  for (uint16_t frame = query.first; count--; frame++) {
    Record record = {frame, GOOD, {0, 0}};
    for (uint8_t pin = 0; pin < pins; pin++) {
      Stored stored = readings[frame * pins + pin], flag = stored >> FLAG_SHIFT;
      if (flag != GOOD) record.flag = flag;
      record.values[pin] = flag != GOOD ? __builtin_nanf("") : stored / 16.0f;
    }
    send(&record, size);
  }
}

void answer(const uint8_t *body, uint8_t size) {
  Head head;
  uint32_t crc;
  if (size < sizeof head + sizeof crc) return;
  memcpy(&head, body, sizeof head);
  memcpy(&crc, body + size - sizeof crc, sizeof crc);
  if (head.length != size - sizeof head - sizeof crc || head.kind & REPLY) return;
  if (crc != ~crcOf(0xFFFFFFFF, body, size - sizeof crc)) return;

  if (head.kind == IDENTIFY) {
    Identity identity = {
      1, TAKES_TRIGGERS | HAS_SECOND_PIN, BUFFER_BYTES, CAPACITY, 0, 1, sizeof(float)};
    beginReply(head.sequence, IDENTIFY | REPLY, sizeof identity + strlen(NAME));
    send(&identity, sizeof identity);
    send(NAME, strlen(NAME));
  } else if (head.kind == ARM && head.length == sizeof(Order)) {
    answerArm(head.sequence, body + sizeof head);
  } else if (head.kind == READ && head.length == sizeof(Query)) {
    answerRead(head.sequence, body + sizeof head);
  } else if (head.kind == STOP) {
    armed = false;
    beginReply(head.sequence, STOP | REPLY, 0);
  } else {
    refuse(head.sequence, head.kind == ARM || head.kind == READ ? BAD_REQUEST : UNKNOWN_REQUEST);
  }
  endReply();
  armed = armed || starting;
  starting = false;
}

void receive() {
  static uint8_t body[64], size;
  static bool escaped;
  if (Serial.available()) {
    uint8_t next = Serial.read();
    if (next == FLAG) {
      answer(body, size);
      size = 0;
    } else if (next != ESCAPE && size < sizeof body) {
      body[size++] = escaped ? next ^ 0x20 : next;
    }
    escaped = next == ESCAPE;
  }
}

void setup() {
  Serial.begin(BAUD);
  pinMode(TRIGGER_PIN, INPUT);
  pinMode(STEP_PIN, OUTPUT);
#if ADC_BITS > 10
  analogReadResolution(ADC_BITS);
#endif
  analogRead(LIGHT_PINS[0]);  // the first conversion is slow
  attachInterrupt(digitalPinToInterrupt(TRIGGER_PIN), onTrigger, RISING);
}

void loop() {
  // Some cores do slow chores between two calls of loop(), so it does not return near a frame.
  do {
    receive();
    work();
    if (armed && order.mode == NOW && done < order.count) measure();
  } while (armed && done < order.count && micros() - lastTriggerUs < 2 * order.periodUs);
}
