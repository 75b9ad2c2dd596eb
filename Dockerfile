FROM node:24-bookworm-slim AS build
WORKDIR /opt/postern
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/build.mjs scripts/
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts && rm -rf node_modules/@*/*-musl

# Node.js alone is carried over, without its package managers.
FROM debian:bookworm-slim
COPY --from=build /usr/local/bin/node /usr/local/bin/
COPY --from=build /opt/postern/node_modules /opt/postern/node_modules
COPY --from=build /opt/postern/dist /opt/postern/dist
COPY package.json LICENSE /opt/postern/
# The one folder that is written to, by whichever UID the platform picks. The store inside it is private to that UID.
RUN install -d -m 1777 /var/lib/postern && ln -s /opt/postern/dist/cli/main.js /usr/local/bin/postern
WORKDIR /var/lib/postern
# Left alone, Node.js 24 takes up to 128 MiB for short-lived objects.
ENV NODE_OPTIONS=--max-semi-space-size=8
USER 10001:0
EXPOSE 4180 8443
ENTRYPOINT ["postern"]
