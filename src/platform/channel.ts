/** One thread's end of an ordered, lossless connection to another. Sending never blocks and never fails. */
export interface Channel<Out, In> {
  /** The message leaves with the next `flush`, or by itself at the end of this turn of the event loop. */
  send(message: Out): void;
  flush(): void;
  /** Names the one receiver. Messages that came earlier are kept for it. */
  listen(receive: (message: In) => void): void;
  /** Hands the receiver whatever has arrived, without waiting for the event loop to do so. */
  poll(): void;
}
