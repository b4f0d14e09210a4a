services:
  stepwell:
    build: .
    restart: unless-stopped
    # Longer than --grace, so that tasks in flight can finish before Docker kills the process.
    stop_grace_period: 20s
    environment:
      STEPWELL_TOKEN: ${STEPWELL_TOKEN:?set it to a secret, such as the output of openssl rand -hex 24}
    ports:
      # Only this machine can reach it. Put a proxy with TLS in front before you widen this.
      - "127.0.0.1:3000:3000"
    volumes:
      - store:/data
      - ./examples:/jobs:ro

volumes:
  store:
