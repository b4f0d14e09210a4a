/** One thread's end of an ordered, lossless connection to another. Sending never blocks and never fails. */
export interface Channel<Out, In> {
  /** Buffers a message. It leaves with the next `flush`, or else at the end of this event-loop iteration. */
  send(message: Out): void;
  /** Sends the buffered messages now. */
  flush(): void;
  /** Sets the one receiver. Messages that came earlier are kept for it. */
  listen(receive: (message: In) => void): void;
  /** Hands the receiver whatever has arrived, without waiting for the event loop to do so. */
  poll(): void;
}
