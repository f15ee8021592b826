version: v2
modules:
  - path: proto
    lint:
      use: [STANDARD, COMMENT_FIELD, COMMENT_MESSAGE, COMMENT_ENUM, COMMENT_ENUM_VALUE, COMMENT_RPC, COMMENT_SERVICE]
      # The contract has StartOptimize share Optimize's request and return Google's Operation.
      except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
    breaking:
      use: [FILE]
      # Only a server and its own workers exchange these messages.
      ignore: [proto/wareopt/v1/worker.proto]
  # Google's protos, copied here by `make proto`.
  - path: build/google-protos
    lint:
      ignore: [build/google-protos]
    breaking:
      ignore: [build/google-protos]
