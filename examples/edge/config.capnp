using Workerd = import "/workerd/workerd.capnp";

const config :Workerd.Config = (
  services = [
    (name = "main", worker = .worker),
    (name = "helper", external = (address = "127.0.0.1:8080", http = ())),
  ],
  sockets = [(name = "http", address = "127.0.0.1:8787", http = (), service = "main")],
);

const worker :Workerd.Worker = (
  modules = [(name = "worker", esModule = embed "build/worker.js")],
  # No compatibility flag: the worker has no Node APIs.
  compatibilityDate = "2025-09-01",
  globalOutbound = "helper",
  bindings = [
    (name = "PARAMETERS", data = embed "build/262144.deleg"),
    (name = "HELPER_URL", text = "http://helper"),
    (name = "MAKWA_TOKEN", fromEnvironment = "MAKWA_TOKEN"),
    (name = "ACCOUNTS", durableObjectNamespace = "Account"),
  ],
  durableObjectNamespaces = [(className = "Account", uniqueKey = "makwa-example", preventEviction = true)],
  # Accounts last until workerd stops.
  durableObjectStorage = (inMemory = void),
);
