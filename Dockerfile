# The full image has the compiler that better-sqlite3 needs where it cannot download a binary.
FROM node:22-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts && npm rebuild better-sqlite3
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
COPY routes routes
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
# Mount your own job modules over these.
COPY examples /jobs
RUN mkdir /data && chown node:node /data

# It listens on every address, so it will not start without STEPWELL_TOKEN.
ENV NODE_ENV=production \
    STEPWELL_HOST=0.0.0.0 \
    STEPWELL_PORT=3000 \
    STEPWELL_JOBS=/jobs \
    STEPWELL_STORE=/data/stepwell.db
USER node
VOLUME /data
EXPOSE 3000
# /health, not /ready: a restart does not help a service that is loading, draining or waiting for its database.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${Number(process.env.STEPWELL_PORT) || 3000}/health`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["node", "dist/src/cli/main.js"]
CMD ["serve"]
