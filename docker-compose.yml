# POSTGRES_PASSWORD=... docker compose up --detach
# With Dask: also set BANKFULL_DASK_ADDRESS=tcp://dask-scheduler:8786 and add --profile dask.
# Other BANKFULL_* settings go in a file called .env.

x-bankfull: &bankfull
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  env_file: [{ path: .env, required: false }]
  environment:
    BANKFULL_DATABASE_URL: postgresql://bankfull@database/bankfull
    PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    BANKFULL_DROP_DIR: /data/drop
    BANKFULL_DASK_ADDRESS: ${BANKFULL_DASK_ADDRESS:-}
  volumes: [data:/data]
  depends_on:
    database: { condition: service_healthy }

services:
  database:
    image: postgres:16
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: bankfull
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for the database}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bankfull]
      interval: 5s
      retries: 20

  api:
    <<: *bankfull
    command: [bankfull, serve, --no-worker, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:8000:8000"]

  # It has no port to probe; the API's /readyz and /metrics say whether it is alive.
  worker:
    <<: *bankfull
    command: [bankfull, worker]
    healthcheck: { disable: true }

  # Dask runs whatever it is sent, so its port is never published.
  dask-scheduler:
    <<: *bankfull
    profiles: [dask]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard]
    healthcheck: { disable: true }

  dask-worker:
    <<: *bankfull
    profiles: [dask]
    command: [dask, worker, "tcp://dask-scheduler:8786", --nworkers, "2", --nthreads, "1", --no-dashboard]
    healthcheck: { disable: true }

volumes:
  data:
  database:
