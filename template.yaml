AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Mintgate gets, renews and ends the tokens of a mobile app's SDKs.
Metadata:
  # cfn-lint does not know that Globals may hold AutoPublishAliasAllProperties. SAM checks Globals.
  cfn-lint: {config: {ignore_checks: [E3724]}}

Parameters:
  Stage:
    Description: Picks layers/config/<stage>.toml.
    Type: String
    Default: dev
    # One value for each file, so that a stage without one is refused before anything changes.
    AllowedValues: [dev, prod]
  Architecture:
    Description: The functions' processor.
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
  LogRetentionDays:
    Description: How long audit and access logs are kept.
    Type: Number
    Default: 90
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731, 1827, 3653]
  DomainName:
    Description: Optional. A custom domain, such as auth.example.com, which becomes the issuer.
    Type: String
    Default: ""
    AllowedPattern: '^(([a-z0-9-]+\.)+[a-z0-9-]+)?$'
    ConstraintDescription: must be a host name in lower case, without https:// or a path
  CertificateArn:
    Description: With DomainName, its ACM certificate in this region.
    Type: String
    Default: ""
    AllowedPattern: '^(arn:[a-z-]+:acm:.+)?$'
    ConstraintDescription: must be the ARN of an ACM certificate
  DisableExecuteApiEndpoint:
    Description: With DomainName, closes the API's own execute-api address.
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
  EmailFrom:
    Description: Optional. The address, verified in SES, that sends sign-in codes and links.
    Type: String
    Default: ""
    AllowedPattern: '^([^@\s<>]+@[^@\s<>]+)?$'
    ConstraintDescription: must be an email address without a display name
  AlarmEmail:
    Description: Optional. An address to subscribe to the alarms.
    Type: String
    Default: ""
    AllowedPattern: '^([^@\s<>]+@[^@\s<>]+)?$'
    ConstraintDescription: must be an email address without a display name

Rules:
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs a CertificateArn.
  OneAddressStaysOpen:
    RuleCondition: !Equals [!Ref DisableExecuteApiEndpoint, "true"]
    Assertions:
      - Assert: !Not [!Equals [!Ref DomainName, ""]]
        AssertDescription: DisableExecuteApiEndpoint needs a DomainName.

Conditions:
  OnArm: !Equals [!Ref Architecture, arm64]
  OnX86: !Equals [!Ref Architecture, x86_64]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [!Ref Architecture]
    MemorySize: 512
    Timeout: 28 # API Gateway gives up at 30
    # CloudFormation changes a function's layers and its code one after the other. So every caller
    # uses the alias, which moves in one step to a version that is published after both.
    AutoPublishAlias: live
    AutoPublishAliasAllProperties: true
    VersionDeletionPolicy: Delete
    # Changing this or a FunctionName makes new roles or functions beside the old ones. That is how
    # a stack whose API does not call an alias yet is updated without touching what is serving.
    RolePath: /mintgate/
    Layers:
      - !If [OnArm, !Ref CoreLayerArm, !Ref CoreLayerX86]
      - !Ref ConfigLayer
    LoggingConfig:
      LogGroup: !Ref FunctionLogs
      LogFormat: Text # lines and embedded metrics are JSON already
    Environment:
      Variables:
        MINTGATE_ISSUER: !If
          - HasDomain
          - !Sub https://${DomainName}
          - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
        MINTGATE_CONFIG: !Sub /opt/config/${Stage}.toml
        MINTGATE_STACK: !Ref AWS::StackName
        MINTGATE_TABLE: !Ref Table
        MINTGATE_MAIN_KEY: !GetAtt MainKey.Arn
        MINTGATE_PINNED_KEY: !GetAtt PinnedKey.Arn
        MINTGATE_SECRET_PREFIX: !Sub mintgate/${AWS::StackName}/integrations/
        AWS_ENDPOINT_URL: "" # `sam local invoke` can override only a declared variable

Resources:
  # ---- The API ----
  # Plain resources: with AWS::Serverless::HttpApi, the issuer in the functions' environment would
  # be a circular dependency. `sam local` finds the routes only if the API comes first.

  Api:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Ref AWS::StackName
      ProtocolType: HTTP
      DisableExecuteApiEndpoint: !Ref DisableExecuteApiEndpoint

  ApiStage:
    Type: AWS::ApiGatewayV2::Stage
    # API Gateway refuses settings for a route that does not exist yet.
    DependsOn:
      - TokensRoute
      - TokenBatchRoute
      - RenewRoute
      - TokenRoute
      - RegisterRoute
      - VerifyRoute
      - AuthorizeRoute
      - HostedGetRoute
      - HostedPostRoute
      - HostedSessionRoute
      - ChallengeRoute
      - SdkChallengeRoute
      - SignupRoute
      - ResetRoute
      - RezolveLoginRoute
    Properties:
      ApiId: !Ref Api
      StageName: $default
      AutoDeploy: true
      DefaultRouteSettings: {ThrottlingRateLimit: 100, ThrottlingBurstLimit: 200}
      # The routes that sign share KMS's quota of 1,000 RSA calls a second.
      RouteSettings:
        POST /v1/tokens/{integration}: {ThrottlingRateLimit: 300, ThrottlingBurstLimit: 600}
        POST /v1/tokens: {ThrottlingRateLimit: 100, ThrottlingBurstLimit: 200}
        POST /v1/renew: {ThrottlingRateLimit: 100, ThrottlingBurstLimit: 200}
        POST /token: {ThrottlingRateLimit: 100, ThrottlingBurstLimit: 200}
        POST /v1/rezolve/register: {ThrottlingRateLimit: 25, ThrottlingBurstLimit: 50}
        POST /v1/verify/{integration}: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
        POST /authorizejwt: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
        GET /authorize: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
        POST /authorize: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        POST /authorize/session: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        # These send messages or hash passwords for anyone who asks.
        POST /api/v1/authenticate/challenge/{method}: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
        POST /api/web/v2/authentication/users/authenticate/{method}: {ThrottlingRateLimit: 50, ThrottlingBurstLimit: 100}
        POST /v1/signup: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        POST /v1/password-reset: {ThrottlingRateLimit: 10, ThrottlingBurstLimit: 20}
        POST /v2/credentials/login: {ThrottlingRateLimit: 25, ThrottlingBurstLimit: 50}
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # The route and never the path or query string, which can hold a sign-in link's token.
        Format: >-
          {"request_id": "$context.requestId", "time": "$context.requestTime",
          "ip": "$context.identity.sourceIp", "route": "$context.routeKey",
          "status": "$context.status", "latency_ms": "$context.responseLatency",
          "error": "$context.error.responseType"}

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Metadata:
      cfn-lint: {config: {ignore_checks: [W1030]}} # the rule above keeps out the empty default ARN
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations:
        - {CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}

  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties: {ApiId: !Ref Api, DomainName: !Ref Domain, Stage: !Ref ApiStage}

  # ---- What outlives the stack ----
  # Renaming one of these, or changing its key schema or key spec, would replace it with an empty one.

  Table:
    Type: AWS::DynamoDB::Table
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_119
            comment: The AWS managed key encrypts it, and its secrets are hashed or sealed already.
    # Deletion protection would make RetainExceptOnCreate fail the rollback. An empty table is free.
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: ttl, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}
      DeletionProtectionEnabled: true
      StreamSpecification: {StreamViewType: NEW_AND_OLD_IMAGES}

  MainKey:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The first key of ${AWS::StackName}'s main ring
      KeySpec: RSA_2048
      KeyUsage: SIGN_VERIFY
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root"}
            Action: kms:*
            Resource: "*"
          # Rotation, in any stage, deletes only keys with this tag, so this key can never get it.
          - Effect: Deny
            Principal: {AWS: "*"}
            Action: kms:TagResource
            Resource: "*"
            Condition: {"Null": {aws:RequestTag/mintgate:stack: "false"}}

  PinnedKey:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The first key of ${AWS::StackName}'s pinned ring
      KeySpec: RSA_2048
      KeyUsage: SIGN_VERIFY
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root"}
            Action: kms:*
            Resource: "*"
          - Effect: Deny
            Principal: {AWS: "*"}
            Action: kms:TagResource
            Resource: "*"
            Condition: {"Null": {aws:RequestTag/mintgate:stack: "false"}}

  DataKey:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts ${AWS::StackName}'s TOTP seeds and grid cards
      KeySpec: SYMMETRIC_DEFAULT
      KeyUsage: ENCRYPT_DECRYPT
      EnableKeyRotation: true

  SigninSecret:
    Type: AWS::SecretsManager::Secret
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_149
            comment: The AWS managed key encrypts it, and no other account reads it.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub ${AWS::StackName}'s secret for in-app sign-in
      GenerateSecretString: {PasswordLength: 64, ExcludePunctuation: true}

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_158
            comment: CloudWatch encrypts it with its own key, and no line holds a secret.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # ---- Layers, built by layers/Makefile ----
  # Both processors' layers are always built, and Architecture picks at deploy time, so a function
  # can never get the other processor's binaries.

  CoreLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties:
      LayerName: !Sub ${AWS::StackName}-core
      Description: !Ref DomainName
      ContentUri: layers/
      RetentionPolicy: Delete
      CompatibleArchitectures: [arm64]

  CoreLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties:
      LayerName: !Sub ${AWS::StackName}-core
      Description: !Ref DomainName
      ContentUri: layers/
      RetentionPolicy: Delete
      CompatibleArchitectures: [x86_64]

  SigninLayerArm:
    Type: AWS::Serverless::LayerVersion
    Condition: OnArm
    Metadata: {BuildMethod: makefile, BuildArchitecture: arm64}
    Properties:
      LayerName: !Sub ${AWS::StackName}-signin
      Description: !Ref EmailFrom
      ContentUri: layers/
      RetentionPolicy: Delete
      CompatibleArchitectures: [arm64]

  SigninLayerX86:
    Type: AWS::Serverless::LayerVersion
    Condition: OnX86
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties:
      LayerName: !Sub ${AWS::StackName}-signin
      Description: !Ref EmailFrom
      ContentUri: layers/
      RetentionPolicy: Delete
      CompatibleArchitectures: [x86_64]

  # This layer's ARN names the release. SAM publishes a version when a function's text in this file
  # or its code changes, but not when a layer or a parameter does. Those are all in this
  # description, so a change to one makes a new layer, and so a new VersionDescription and version.
  # A description holds 256 characters, so each long parameter is in that of another layer above.
  ConfigLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: makefile}
    Properties:
      LayerName: !Sub ${AWS::StackName}-config
      Description: !Sub
        - core ${Core}, signin ${Signin}, ${Stage} ${Architecture}
        - Core: !Select [7, !Split [":", !If [OnArm, !Ref CoreLayerArm, !Ref CoreLayerX86]]]
          Signin: !Select [7, !Split [":", !If [OnArm, !Ref SigninLayerArm, !Ref SigninLayerX86]]]
      ContentUri: layers/
      RetentionPolicy: Delete

  # ---- The functions ----
  # To add a route, copy one of its function's. To add a function, copy the `verify` section; one
  # that the API does not call needs only its first resource. tests/template/test_template.py checks both.
  # A role has one statement for PutItem, DeleteItem and ConditionCheckItem together, because IAM
  # may judge each action of a transaction against the keys of all of them.

  # ---- sign: vendor tokens ----

  SignFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-sign
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: sign.app.handler
      MemorySize: 1024 # for the CPU that comes with it: a user is waiting
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, upstream#*, subject#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, upstream#*, proof#*, subject#*, registrations, device#*]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: dynamodb:UpdateItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [counter#*]}}
            - Effect: Allow
              Action: [kms:GetPublicKey, kms:Sign]
              Resource: [!GetAtt MainKey.Arn, !GetAtt PinnedKey.Arn]
            - Effect: Allow
              Action: kms:Sign
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
              Condition: {StringEquals: {aws:ResourceTag/mintgate:stack: !Ref AWS::StackName}}
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:mintgate/${AWS::StackName}/integrations/*

  SignIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: SignPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${SignFunction}:live
      PayloadFormatVersion: "2.0"

  SignPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref SignFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  TokensRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/tokens/{integration}", Target: !Sub "integrations/${SignIntegration}"}

  TokenBatchRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/tokens", Target: !Sub "integrations/${SignIntegration}"}

  # ---- jwks: public keys, discovery and CORS preflight ----

  JwksFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-jwks
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: jwks.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*]}}
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: [!GetAtt MainKey.Arn, !GetAtt PinnedKey.Arn]

  JwksIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: JwksPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${JwksFunction}:live
      PayloadFormatVersion: "2.0"

  JwksPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref JwksFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  JwksRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /.well-known/jwks.json", Target: !Sub "integrations/${JwksIntegration}"}

  DiscoveryRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /.well-known/openid-configuration", Target: !Sub "integrations/${JwksIntegration}"}

  OauthDiscoveryRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /.well-known/oauth-authorization-server", Target: !Sub "integrations/${JwksIntegration}"}

  AndroidAppsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /.well-known/assetlinks.json", Target: !Sub "integrations/${JwksIntegration}"}

  AppleAppsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /.well-known/apple-app-site-association", Target: !Sub "integrations/${JwksIntegration}"}

  IntegrationJwksRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/keys/{integration}/jwks.json", Target: !Sub "integrations/${JwksIntegration}"}

  IntegrationPemRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/keys/{integration}/public.pem", Target: !Sub "integrations/${JwksIntegration}"}

  PreflightRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "OPTIONS /{path+}", Target: !Sub "integrations/${JwksIntegration}"}

  # ---- rezolve_register: a user's Rezolve entity ID ----

  RezolveRegisterFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-rezolve_register
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: rezolve_register.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, upstream#*, subject#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, upstream#*, proof#*, subject#*, registrations]}}
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: !GetAtt MainKey.Arn
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:mintgate/${AWS::StackName}/integrations/*

  RezolveRegisterIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: RezolveRegisterPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${RezolveRegisterFunction}:live
      PayloadFormatVersion: "2.0"

  RezolveRegisterPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref RezolveRegisterFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  RegisterRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/rezolve/register", Target: !Sub "integrations/${RezolveRegisterIntegration}"}

  # ---- renew: every token in one round trip, and logout ----

  RenewFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-renew
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: renew.app.handler
      MemorySize: 1024 # for the CPU that comes with it: a user is waiting
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, user#*, upstream#*, subject#*, receipt#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, upstream#*, proof#*, subject#*, registrations, receipt#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: dynamodb:UpdateItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [counter#*]}}
            - Effect: Allow
              Action: [kms:GetPublicKey, kms:Sign]
              Resource: [!GetAtt MainKey.Arn, !GetAtt PinnedKey.Arn]
            - Effect: Allow
              Action: kms:Sign
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
              Condition: {StringEquals: {aws:ResourceTag/mintgate:stack: !Ref AWS::StackName}}
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:mintgate/${AWS::StackName}/integrations/*

  RenewIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: RenewPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${RenewFunction}:live
      PayloadFormatVersion: "2.0"

  RenewPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref RenewFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  RenewRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/renew", Target: !Sub "integrations/${RenewIntegration}"}

  LogoutRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/logout", Target: !Sub "integrations/${RenewIntegration}"}

  # ---- oauth: sessions ----

  OauthFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-oauth
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: oauth.app.handler
      MemorySize: 1024 # for the CPU that comes with it: a user is waiting
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, user#*, upstream#*, signin#*, subject#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, upstream#*, proof#*, signin#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: dynamodb:UpdateItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [counter#*]}}
            - Effect: Allow
              Action: [kms:GetPublicKey, kms:Sign]
              Resource: !GetAtt MainKey.Arn
            - Effect: Allow
              Action: kms:Sign
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
              Condition: {StringEquals: {aws:ResourceTag/mintgate:stack: !Ref AWS::StackName}}

  OauthIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: OauthPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${OauthFunction}:live
      PayloadFormatVersion: "2.0"

  OauthPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref OauthFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  TokenRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /token", Target: !Sub "integrations/${OauthIntegration}"}

  RevokeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /revoke", Target: !Sub "integrations/${OauthIntegration}"}

  UserinfoGetRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /userinfo", Target: !Sub "integrations/${OauthIntegration}"}

  UserinfoPostRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /userinfo", Target: !Sub "integrations/${OauthIntegration}"}

  # ---- account: the user and their devices ----

  AccountFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-account
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: account.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, user#*, upstream#*, receipt#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, name#*, upstream#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, upstream#*, proof#*, subject#*, receipt#*, name#*, registrations]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, registrations]}}
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: !GetAtt MainKey.Arn

  AccountIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: AccountPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AccountFunction}:live
      PayloadFormatVersion: "2.0"

  AccountPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref AccountFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  MeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/me", Target: !Sub "integrations/${AccountIntegration}"}

  DeleteMeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /v1/me", Target: !Sub "integrations/${AccountIntegration}"}

  AddIdentityRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/identities", Target: !Sub "integrations/${AccountIntegration}"}

  RemoveIdentityRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /v1/me/identities/{upstream}", Target: !Sub "integrations/${AccountIntegration}"}

  DevicesRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/me/devices", Target: !Sub "integrations/${AccountIntegration}"}

  RemoveDeviceRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /v1/me/devices/{uupid}", Target: !Sub "integrations/${AccountIntegration}"}

  # ---- verify: checks a vendor token ----

  VerifyFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-verify
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: verify.app.handler
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, subject#*]}}
            - Effect: Allow
              Action: dynamodb:Query # for a custom token that names its device by uupid alone
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: [!GetAtt MainKey.Arn, !GetAtt PinnedKey.Arn]
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:mintgate/${AWS::StackName}/integrations/*

  VerifyIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: VerifyPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${VerifyFunction}:live
      PayloadFormatVersion: "2.0"

  VerifyPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref VerifyFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  VerifyRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/verify/{integration}", Target: !Sub "integrations/${VerifyIntegration}"}

  # ---- signin: in-app sign-in ----

  SigninFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-signin
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: signin.app.handler
      MemorySize: 1024 # Lambda gives CPU in proportion, and Argon2 needs it
      Layers:
        - !If [OnArm, !Ref SigninLayerArm, !Ref SigninLayerX86]
      Environment:
        Variables:
          MINTGATE_DATA_KEY: !GetAtt DataKey.Arn
          MINTGATE_SIGNIN_SECRET: !Ref SigninSecret
          MINTGATE_PUSH_TOPIC: !Ref PushTopic
          MINTGATE_EMAIL_FROM: !Ref EmailFrom
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, user#*, name#*, signin#*, subject#*, receipt#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, name#*, signin#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, name#*, signin#*, proof#*, subject#*, registrations, receipt#*, device#*]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*]}}
            - Effect: Allow
              Action: dynamodb:UpdateItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [counter#*]}}
            - Effect: Allow
              Action: [kms:GetPublicKey, kms:Sign]
              Resource: !GetAtt MainKey.Arn
            - Effect: Allow
              Action: kms:Sign
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
              Condition: {StringEquals: {aws:ResourceTag/mintgate:stack: !Ref AWS::StackName}}
            - Effect: Allow
              Action: [kms:Encrypt, kms:Decrypt]
              Resource: !GetAtt DataKey.Arn
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Ref SigninSecret
            # For /v2/credentials/*, which mints Rezolve's token.
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !Sub arn:${AWS::Partition}:secretsmanager:${AWS::Region}:${AWS::AccountId}:secret:mintgate/${AWS::StackName}/integrations/*
            - Effect: Allow
              Action: ses:SendEmail
              Resource: "*"
              Condition: {StringEquals: {ses:FromAddress: !Ref EmailFrom}}
            - Effect: Allow
              Action: sns:Publish
              Resource: !Ref PushTopic
            # SMS. A phone number has no ARN, so this allows what is not a topic or an endpoint.
            - Effect: Allow
              Action: sns:Publish
              NotResource: !Sub arn:${AWS::Partition}:sns:*:*:*

  SigninIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: SigninPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${SigninFunction}:live
      PayloadFormatVersion: "2.0"

  SigninPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref SigninFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  AuthorizeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /authorizejwt", Target: !Sub "integrations/${SigninIntegration}"}

  ListMethodsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/web/v2/authentication/users", Target: !Sub "integrations/${SigninIntegration}"}

  ChallengeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/v1/authenticate/challenge/{method}", Target: !Sub "integrations/${SigninIntegration}"}

  SdkChallengeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/web/v2/authentication/users/authenticate/{method}", Target: !Sub "integrations/${SigninIntegration}"}

  AnswerRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/v1/authenticate/{method}", Target: !Sub "integrations/${SigninIntegration}"}

  SdkAnswerRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/web/v1/authentication/users/authenticate/{method}/complete", Target: !Sub "integrations/${SigninIntegration}"}

  SdkLogoutRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /api/web/v1/authentication/logout", Target: !Sub "integrations/${SigninIntegration}"}

  HostedGetRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /authorize", Target: !Sub "integrations/${SigninIntegration}"}

  HostedPostRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /authorize", Target: !Sub "integrations/${SigninIntegration}"}

  HostedSessionRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /authorize/session", Target: !Sub "integrations/${SigninIntegration}"}

  HostedFinishRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /authorize/finish", Target: !Sub "integrations/${SigninIntegration}"}

  HostedLogoutGetRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /logout", Target: !Sub "integrations/${SigninIntegration}"}

  HostedLogoutPostRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /logout", Target: !Sub "integrations/${SigninIntegration}"}

  ShowLinkRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/signin/link", Target: !Sub "integrations/${SigninIntegration}"}

  DecideLinkRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/signin/link", Target: !Sub "integrations/${SigninIntegration}"}

  PendingPushRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/push/pending", Target: !Sub "integrations/${SigninIntegration}"}

  AnswerPushRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/push/answer", Target: !Sub "integrations/${SigninIntegration}"}

  SignupRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/signup", Target: !Sub "integrations/${SigninIntegration}"}

  ConfirmSignupRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/signup/confirm", Target: !Sub "integrations/${SigninIntegration}"}

  ResetRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/password-reset", Target: !Sub "integrations/${SigninIntegration}"}

  ConfirmResetRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/password-reset/confirm", Target: !Sub "integrations/${SigninIntegration}"}

  ChangePasswordRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/password", Target: !Sub "integrations/${SigninIntegration}"}

  ChangeEmailRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/email", Target: !Sub "integrations/${SigninIntegration}"}

  ConfirmEmailRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/email/confirm", Target: !Sub "integrations/${SigninIntegration}"}

  FactorsRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v1/me/factors", Target: !Sub "integrations/${SigninIntegration}"}

  EnrolRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/factors/{method}", Target: !Sub "integrations/${SigninIntegration}"}

  ConfirmEnrolmentRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v1/me/factors/{method}/confirm", Target: !Sub "integrations/${SigninIntegration}"}

  RemoveMethodRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /v1/me/factors/{method}", Target: !Sub "integrations/${SigninIntegration}"}

  RemoveFactorRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /v1/me/factors/{method}/{id}", Target: !Sub "integrations/${SigninIntegration}"}

  RezolveLoginRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /v2/credentials/login", Target: !Sub "integrations/${SigninIntegration}"}

  RezolvePingRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /v2/credentials/ping", Target: !Sub "integrations/${SigninIntegration}"}

  PushTopic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: alias/aws/sns

  # ---- rotate_keys: the only writer of key rings ----

  RotateKeysFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-rotate_keys
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: rotate_keys.app.handler
      Timeout: 120
      Events:
        Hourly:
          Type: Schedule
          Properties: {Schedule: rate(1 hour)}
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*]}}
            - Effect: Allow
              Action: kms:CreateKey
              Resource: "*"
              Condition:
                StringEquals:
                  aws:RequestTag/mintgate:stack: !Ref AWS::StackName
                  kms:KeySpec: RSA_2048
                  kms:KeyUsage: SIGN_VERIFY
            # KMS wants "*" for tagging at creation. Another stage's key cannot be taken over.
            - Effect: Allow
              Action: kms:TagResource
              Resource: "*"
              Condition:
                StringEquals: {aws:RequestTag/mintgate:stack: !Ref AWS::StackName}
                StringEqualsIfExists: {aws:ResourceTag/mintgate:stack: !Ref AWS::StackName}
                ForAllValues:StringLike: {aws:TagKeys: ["mintgate:*"]}
            # Not by tag: a new key's tags can take five minutes to count, and this is public.
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
            # Finds a key that a crashed run created and never recorded.
            - Effect: Allow
              Action: tag:GetResources
              Resource: "*"
            - Effect: Allow
              Action: [kms:DescribeKey, kms:ScheduleKeyDeletion]
              Resource: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/*
              Condition:
                StringEquals:
                  aws:ResourceTag/mintgate:stack: !Ref AWS::StackName
                  kms:KeyUsage: SIGN_VERIFY

  # ---- admin: users and introspection, for the team's backend ----

  AdminFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-admin
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: admin.app.handler
      Layers: # for reading phone numbers
        - !If [OnArm, !Ref SigninLayerArm, !Ref SigninLayerX86]
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: dynamodb:GetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [ring#*, user#*, name#*, upstream#*, subject#*, receipt#*]}}
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, name#*, upstream#*, subject#*]}}
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:ConditionCheckItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, name#*, upstream#*, subject#*, registrations, receipt#*]}}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: [user#*, registrations]}}
            - Effect: Allow
              Action: kms:GetPublicKey
              Resource: !GetAtt MainKey.Arn

  AdminIntegration:
    Type: AWS::ApiGatewayV2::Integration
    DependsOn: AdminPermission
    Properties:
      ApiId: !Ref Api
      IntegrationType: AWS_PROXY
      IntegrationUri: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${AdminFunction}:live
      PayloadFormatVersion: "2.0"

  AdminPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref AdminFunction.Alias
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/*

  AdminFindRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /admin/v1/users", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminAddRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /admin/v1/users", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminShowRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "GET /admin/v1/users/{user}", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminChangeRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "PATCH /admin/v1/users/{user}", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminDeleteRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "DELETE /admin/v1/users/{user}", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminSignoutRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /admin/v1/users/{user}/signout", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminBindRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "PUT /admin/v1/users/{user}/entities/{integration}", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminReleaseRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /admin/v1/release", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  AdminIntrospectRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties: {ApiId: !Ref Api, RouteKey: "POST /admin/v1/introspect", AuthorizationType: AWS_IAM, Target: !Sub "integrations/${AdminIntegration}"}

  # ---- publish_events: what happens to users, from the table's stream to EventBridge ----

  PublishEventsFunction:
    Type: AWS::Serverless::Function
    Properties:
      FunctionName: !Sub mintgate-${Api}-publish_events
      VersionDescription: !Ref ConfigLayer
      CodeUri: functions/
      Handler: publish_events.app.handler
      Environment:
        Variables:
          MINTGATE_EVENT_BUS: !Ref EventBus
          MINTGATE_DEAD_LETTERS: !Ref DeadLetters
      Policies:
        - Version: "2012-10-17"
          Statement:
            - Effect: Allow
              Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
              Resource: !GetAtt Table.StreamArn
            - Effect: Allow
              Action: dynamodb:ListStreams
              Resource: "*"
            - Effect: Allow
              Action: events:PutEvents
              Resource: !GetAtt EventBus.Arn
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt DeadLetters.Arn

  # A plain resource: SAM's DynamoDB event would let the role read every stream in the account.
  StreamMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref PublishEventsFunction.Alias
      EventSourceArn: !GetAtt Table.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 100
      FunctionResponseTypes: [ReportBatchItemFailures]
      # The function dead-letters an event itself after an hour. These are for when it cannot run.
      MaximumRecordAgeInSeconds: 43200
      DestinationConfig: {OnFailure: {Destination: !GetAtt DeadLetters.Arn}}
      # Users and removed devices. What a sign-in writes to either is marked `quiet`.
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName": ["INSERT", "REMOVE"], "dynamodb": {"Keys": {"sk": {"S": ["user"]}}}}'
          - Pattern: '{"eventName": ["INSERT", "MODIFY"], "dynamodb": {"Keys": {"sk": {"S": ["user", {"prefix": "device#"}]}}, "NewImage": {"quiet": {"S": [{"exists": false}]}}}}'

  # A bus for each stack, so that no rule takes a deletion in dev for one in prod.
  EventBus:
    Type: AWS::Events::EventBus
    Properties:
      Name: !Ref AWS::StackName

  DeadLetters:
    Type: AWS::SQS::Queue
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_27
            comment: SQS encrypts it with its own key, and no event holds a secret.
    Properties:
      MessageRetentionPeriod: 1209600 # 14 days, the longest
      SqsManagedSseEnabled: true

  # ---- Watching ----

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_158
            comment: CloudWatch encrypts it with its own key, and it holds no path or header.
    Properties:
      # Groups under this prefix share one entry of the account's small log delivery policy.
      LogGroupName: !Sub /aws/vendedlogs/mintgate/${AWS::StackName}/access
      RetentionInDays: !Ref LogRetentionDays

  AlarmTopic:
    Type: AWS::SNS::Topic
    Metadata:
      checkov:
        skip:
          - id: CKV_AWS_26
            comment: CloudWatch cannot publish to a topic under the AWS managed key.

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API answers with 5xx. Run `mintgate doctor`.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  KmsThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: KMS refuses to sign this fast. Raise the account's quota of RSA calls.
      Namespace: Mintgate
      MetricName: KmsThrottled
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  VendorFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Calls to a vendor fail. The functions' log has the cause.
      Namespace: Mintgate
      MetricName: VendorFailures
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  RefreshTokenTheftAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A used refresh token came back, and its session was ended.
      Namespace: Mintgate
      MetricName: RefreshTokenTheft
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  EntityIdUnsavedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Rezolve gave an entity ID that could not be stored. The functions' log has it.
      Namespace: Mintgate
      MetricName: EntityIdUnsaved
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  MessagesRejectedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: SES or SNS refused a message, and the app may not know. Run `mintgate doctor`.
      Namespace: Mintgate
      MetricName: MessagesRejected
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  SmsCeilingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Texts have reached signin.sms_per_day, and none is sent. Look for abuse, or raise it.
      Namespace: Mintgate
      MetricName: SmsCeilingReached
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # SNS accepts an SMS and fails later, so only its own metrics, for the whole account, can tell.
  SmsUndeliveredAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: SMS messages of this account are not delivered. Run `mintgate doctor`.
      Namespace: AWS/SNS
      MetricName: NumberOfNotificationsFailed
      Dimensions: [{Name: PhoneNumber, Value: PhoneNumberDirect}]
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  RotationOverdueAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Key rotation is overdue, or has not run for three hours.
      Namespace: Mintgate
      MetricName: RotationOverdue
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 3600
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Events could not be published, and wait in the dead-letter queue for 14 days.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetters.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region} # names are shared by all regions
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Tokens", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["Mintgate", "TokensIssued", "service", "${AWS::StackName}"],
              ["Mintgate", "Refusals", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Requests", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/ApiGateway", "Count", "ApiId", "${Api}"],
              ["AWS/ApiGateway", "4xx", "ApiId", "${Api}"],
              ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Latency, 99th percentile", "region": "${AWS::Region}", "stat": "p99", "metrics": [
              ["AWS/ApiGateway", "Latency", "ApiId", "${Api}"],
              ["AWS/ApiGateway", "IntegrationLatency", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Faults", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["Mintgate", "ServerErrors", "service", "${AWS::StackName}"],
              ["Mintgate", "KmsThrottled", "service", "${AWS::StackName}"],
              ["Mintgate", "VendorFailures", "service", "${AWS::StackName}"],
              ["Mintgate", "RefreshTokenTheft", "service", "${AWS::StackName}"],
              ["Mintgate", "EntityIdUnsaved", "service", "${AWS::StackName}"],
              ["Mintgate", "MessagesRejected", "service", "${AWS::StackName}"],
              ["Mintgate", "SmsCeilingReached", "service", "${AWS::StackName}"],
              ["Mintgate", "RotationOverdue", "service", "${AWS::StackName}"]]}}
        ]}

Outputs:
  Issuer:
    Description: The base URL for apps, and the `iss` of Mintgate's own tokens.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  JwksUrl:
    Description: The main ring's public keys.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/.well-known/jwks.json
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/.well-known/jwks.json
  DiscoveryUrl:
    Description: OpenID Connect discovery.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/.well-known/openid-configuration
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/.well-known/openid-configuration
  DomainTarget:
    Description: Point the custom domain's DNS record here.
    Value: !GetAtt Domain.RegionalDomainName
    Condition: HasDomain
  DashboardUrl:
    Description: The CloudWatch dashboard.
    Value: !Sub https://${AWS::Region}.console.aws.amazon.com/cloudwatch/home?region=${AWS::Region}#dashboards:name=${Dashboard}
  AlarmTopicArn:
    Description: Every alarm is published here.
    Value: !Ref AlarmTopic
  PushTopicArn:
    Description: Push sign-in requests are published here, for your push service.
    Value: !Ref PushTopic
  AdminApiArn:
    Description: What each resource in a policy for the /admin/ routes begins with.
    Value: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${Api}/$default
  EventBusName:
    Description: Events about users are published here.
    Value: !Ref EventBus
  DeadLetterQueueUrl:
    Description: Events that could not be published.
    Value: !Ref DeadLetters
  FunctionLogGroup:
    Description: Every function's log, with the audit lines.
    Value: !Ref FunctionLogs

  # The `mintgate` command finds the stack's parts by these.
  Stage: {Value: !Ref Stage}
  ConfigLayerArn: {Value: !Ref ConfigLayer}
  TableName: {Value: !Ref Table}
  MainKeyArn: {Value: !GetAtt MainKey.Arn}
  PinnedKeyArn: {Value: !GetAtt PinnedKey.Arn}
  DataKeyArn: {Value: !GetAtt DataKey.Arn}
  SigninSecretArn: {Value: !Ref SigninSecret}
  SecretPrefix: {Value: !Sub "mintgate/${AWS::StackName}/integrations/"}
