name: trialbandit

x-trialbandit: &trialbandit
  build: .
  init: true
  volumes:
    - cache:/home/trialbandit/.cache/trialbandit
  environment:
    TRIALBANDIT_DATABASE_URL: postgresql://trialbandit:${POSTGRES_PASSWORD:-trialbandit}@postgres:5432/trialbandit
    TRIALBANDIT_BROKER_URL: redis://redis:6379/0
    TRIALBANDIT_API_KEYS: ${TRIALBANDIT_API_KEYS:-}
    # The API must listen on the container's own address. Its port is published on loopback only,
    # and keys, once set, are required whatever this says.
    TRIALBANDIT_ALLOW_ANONYMOUS: "true"

x-after-migration: &after-migration
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: [*trialbandit, *after-migration]
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -P, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      timeout: 8s
      start_period: 20s

  worker:
    <<: [*trialbandit, *after-migration]
    command: [worker, --concurrency, "${WORKER_CONCURRENCY:-2}"]
    # Chunks are handed back at once, but a worker cannot exit in the middle of compiling.
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -P, -m, trialbandit_worker.health]
      interval: 30s
      timeout: 20s
      start_period: 20s

  migrate:
    <<: *trialbandit
    command: [migrate]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: trialbandit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-trialbandit}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, trialbandit]
      interval: 5s

  # It only wakes workers, so it needs no volume.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, -p, "6379", ping]
      interval: 5s

volumes:
  cache:
  database:
