# A name with no value is passed on from the shell or .env, if it is set there. The host, port, jobs folder and store
# are left out, since they must match the ports and volumes below.
x-settings: &settings
  STEPWELL_TOKEN: ${STEPWELL_TOKEN:?set it to a secret, such as the output of openssl rand -hex 24}
  STEPWELL_THREADS:
  STEPWELL_TASK_THREADS:
  STEPWELL_CONCURRENCY:
  STEPWELL_MAX_QUEUED:
  STEPWELL_BLOCK_LIMIT:
  STEPWELL_LEASE:
  STEPWELL_KEEP_ALIVE:
  STEPWELL_STOP_DELAY:
  STEPWELL_GRACE:
  STEPWELL_RETAIN:
  STEPWELL_READ_TOKEN:
  STEPWELL_ALLOW_HOST:
  STEPWELL_ALLOW_ORIGIN:
  STEPWELL_PUBLIC_URL:
  STEPWELL_WEBHOOK_SECRET:
  STEPWELL_OTLP_ENDPOINT:
  STEPWELL_LOG_LEVEL:

services:
  stepwell:
    build: .
    restart: unless-stopped
    # Longer than --grace, so that tasks in flight can finish before Docker kills the process. Raise it with
    # STEPWELL_GRACE and STEPWELL_STOP_DELAY.
    stop_grace_period: 20s
    environment: *settings
    ports:
      # Only this machine can reach it. Put a proxy with TLS in front before you widen this.
      - "127.0.0.1:3000:3000"
    volumes:
      - store:/data
      - ./examples:/jobs:ro

  # A cluster: `docker compose --profile cluster up node-1 node-2`. See docs/cluster.md.
  postgres:
    profiles: [cluster]
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: stepwell
      # The image refuses to start without one.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    healthcheck:
      # Over TCP, which is closed while the image is still making the database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, stepwell]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data

  node-1: &node
    profiles: [cluster]
    build: .
    restart: unless-stopped
    stop_grace_period: 20s
    depends_on:
      postgres:
        condition: service_healthy
    environment:
      <<: *settings
      STEPWELL_STORE: postgres://stepwell@postgres/stepwell
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    ports:
      - "127.0.0.1:3001:3000"
    volumes:
      - ./examples:/jobs:ro

  node-2:
    <<: *node
    ports:
      - "127.0.0.1:3002:3000"

volumes:
  store:
  postgres:
