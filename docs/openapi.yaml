openapi: 3.1.0
info:
  title: Mintgate
  version: 0.2.0
  summary: Gets, renews and ends the tokens of a mobile app's SDKs
  description: |
    Unknown fields are ignored, `null` is the same as leaving a field out, and a request without
    fields needs no body. Replies may gain fields. Times are Unix seconds, except under `/api/`,
    where they are Entrust's milliseconds. docs/reference/api.md lists the error codes.

    JSON bodies are UTF-8. The content type, a byte-order mark and the case of `Bearer` make no
    difference, and a repeated field is refused. Only public keys and discovery may be cached: they
    have an `ETag`, and last five minutes.
servers:
  - url: "{issuer}"
    variables:
      issuer: {default: "http://localhost:8787", description: The stack's `Issuer` output}
security: []
tags:
  - {name: Vendor tokens}
  - {name: Sessions, description: OAuth 2.0 for public clients}
  - {name: Account}
  - {name: Sign-in, description: "Entrust's IDaaS Authentication API, on its documented paths and its SDK's"}
  - {name: Hosted sign-in, description: OpenID Connect's code flow and RP-Initiated Logout}
  - {name: Factors}
  - {name: Approval, description: The other end of a polled sign-in}
  - {name: Rezolve's sample apps, description: 404 unless `rezolve_login` is configured}
  - {name: Public}
  - {name: Backend, description: "For the team's own servers, as in docs/how-to/connect-your-backend.md"}

paths:
  /v1/tokens/{integration}:
    post:
      operationId: getVendorToken
      tags: [Vendor tokens]
      summary: Get one SDK's token
      description: Rezolve and BIMIP need a `device_id`, unless the session already has one.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      parameters: [$ref: "#/components/parameters/Integration"]
      requestBody:
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/DeviceReport"]
              properties:
                values: {$ref: "#/components/schemas/Values"}
            example: {device_id: phone-1, make: Pixel 8, os_type: android, os_version: "15", locale: en-GB}
      responses:
        "200":
          description: The token
          content:
            application/json:
              schema: {$ref: "#/components/schemas/VendorToken"}
              example: {token: eyJ..., subject: E-1042, expires_in: 870, expires_at: 1790000870}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/tokens:
    post:
      operationId: getVendorTokens
      tags: [Vendor tokens]
      summary: Get several SDKs' tokens
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/DeviceReport"]
              required: [integrations]
              properties:
                integrations: {type: array, maxItems: 16, items: {$ref: "#/components/schemas/Label"}}
                values: {$ref: "#/components/schemas/ValuesByIntegration"}
            example: {integrations: [ims, call], device_id: phone-1, values: {call: {room: standup}}}
      responses:
        "200":
          description: A token or an error for each integration
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: {$ref: "#/components/schemas/VendorTokens"}
              example:
                tokens:
                  ims: {token: eyJ..., subject: E-1042, expires_in: 870, expires_at: 1790000870}
                  call: {error: not_permitted, error_description: The app's backend does not permit this token.}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/rezolve/register:
    post:
      operationId: registerWithRezolve
      tags: [Vendor tokens]
      summary: Register the caller with Rezolve
      description: Every repeat gives the same entity. Asking for a Rezolve token also registers.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                integration: {$ref: "#/components/schemas/Text", description: Needed only if the client has several}
            example: {integration: rezolve}
      responses:
        "200":
          description: The entity
          content:
            application/json:
              schema:
                type: object
                required: [entity_id, partner_id]
                properties: {entity_id: {type: string}, partner_id: {type: string}}
              example: {entity_id: 9310c880695c, partner_id: "317"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/renew:
    post:
      operationId: renew
      tags: [Vendor tokens]
      summary: Refresh the session, and get several SDKs' tokens
      parameters: [$ref: "#/components/parameters/Proof"]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/Refresh"]
              required: [client_id, refresh_token]
              properties:
                integrations: {type: array, maxItems: 16, items: {$ref: "#/components/schemas/Label"}}
                values: {$ref: "#/components/schemas/ValuesByIntegration"}
            example: {client_id: mobile, refresh_token: mgr...., integrations: [ims, bimip], device_id: phone-1}
      responses:
        "200":
          description: Keep the new refresh token, even if an entry of `tokens` is an error
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/SessionTokens"]
                required: [refresh_token, tokens]
                properties:
                  tokens: {$ref: "#/components/schemas/VendorTokens"}
              example:
                access_token: eyJ...
                token_type: Bearer
                expires_in: 3600
                scope: openid offline_access
                refresh_token: mgr....
                tokens:
                  bimip: {token: eyJ..., subject: ann@example.com, expires_in: 3570, expires_at: 1790003570, uupid: "1"}
                  ims: {error: missing_attribute, error_description: ims needs the attribute enterprise_id.}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/logout:
    post:
      operationId: logOut
      tags: [Vendor tokens]
      summary: End this session, or all of the user's
      description: |
        Any token that was issued for a session ends it, even an expired one. `everywhere` takes a token that
        can act for the user. With `client_id` and `refresh_token` in the body, the Authorization header is
        ignored. A session's tokens are its access, ID and refresh tokens, the JWT of its sign-in, the challenge
        tokens given after its password, and the Rezolve tokens that ping takes. Other vendor tokens and
        upstream tokens belong to no session. A token that is none of these gets 401. If the session lives but
        the token's key is gone or the issuer has changed, the reply is 400: send the refresh token instead. A
        disabled user can sign out. A DPoP-bound session needs a proof.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}, {}]
      parameters: [$ref: "#/components/parameters/Proof"]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                refresh_token: {$ref: "#/components/schemas/Token"}
                device_id: {$ref: "#/components/schemas/DeviceId"}
                everywhere: {type: boolean, default: false}
            example: {client_id: mobile, refresh_token: mgr....}
      responses:
        "200":
          description: An expired token for each Rezolve that has registered the user, to hand to its SDK
          content:
            application/json:
              schema:
                type: object
                required: [tokens]
                properties:
                  tokens: {$ref: "#/components/schemas/VendorTokens"}
              example: {tokens: {}}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/verify/{integration}:
    post:
      operationId: verifyVendorToken
      tags: [Vendor tokens]
      summary: Ask whether a vendor's token is good
      parameters: [$ref: "#/components/parameters/Integration"]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                token: {type: string}
                device_id: {$ref: "#/components/schemas/DeviceId"}
            example: {token: eyJ..., device_id: phone-1}
      responses:
        "200":
          description: Every verdict. Admit a token only if `active` is true
          content:
            application/json:
              schema:
                oneOf:
                  - type: object
                    required: [active, claims]
                    properties: {active: {const: true}, claims: {type: object}}
                  - type: object
                    required: [active, reason, vendor_error]
                    properties:
                      active: {const: false}
                      reason: {enum: [required, invalid, expired, not_yet_valid, device_mismatch, revoked]}
                      vendor_error: {type: [object, "null"], description: What the vendor would answer}
              examples:
                good: {value: {active: true, claims: {iss: acme, sub: E-1042, iat: 1789999970, exp: 1790000870}}}
                bad: {value: {active: false, reason: expired, vendor_error: {code: expired}}}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /token:
    post:
      operationId: getSessionTokens
      tags: [Sessions]
      summary: Begin or refresh a session
      description: |
        A session keeps the `audience` with which it began. A scope that the client does not list is left out,
        and the reply's `scope` says what was granted. An access token never outlives its session, and using one
        does not count as a renewal. A refresh token that was never issued ends nothing.

        Clients have no secret. Here and at /revoke, Basic authentication is ignored if the body has `client_id`,
        and otherwise gets 401 `invalid_client`.
      parameters: [$ref: "#/components/parameters/Proof"]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              oneOf:
                - $ref: "#/components/schemas/ExchangeGrant"
                - $ref: "#/components/schemas/RefreshGrant"
                - $ref: "#/components/schemas/SignInGrant"
                - $ref: "#/components/schemas/CodeGrant"
            examples:
              exchange:
                value: {grant_type: "urn:ietf:params:oauth:grant-type:token-exchange", client_id: mobile, subject_token: eyJ...}
              refresh:
                value: {grant_type: refresh_token, client_id: mobile, refresh_token: mgr....}
              sign-in:
                value:
                  grant_type: jwt_idaas
                  client_id: mobile
                  code: Zk3v...
                  code_verifier: dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk
                  jwt: eyJ...
      responses:
        "200":
          description: The session's tokens
          content:
            application/json:
              schema:
                allOf: [$ref: "#/components/schemas/SessionTokens"]
                properties:
                  issued_token_type: {const: "urn:ietf:params:oauth:token-type:access_token", description: After an exchange}
              example: {access_token: eyJ..., token_type: Bearer, expires_in: 3600, scope: openid offline_access, refresh_token: mgr....}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /revoke:
    post:
      operationId: revoke
      tags: [Sessions]
      summary: End the session of any token that was issued for one
      description: RFC 7009. A token that is not valid is no error.
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [client_id, token]
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                token: {$ref: "#/components/schemas/Token"}
            example: {client_id: mobile, token: mgr....}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /userinfo:
    get:
      operationId: getUserInfo
      tags: [Sessions]
      summary: The claims that the token's scope releases
      description: Takes an access token of any audience, with the `openid` scope.
      security: [{accessToken: []}, {dpopToken: []}]
      responses:
        "200": {$ref: "#/components/responses/UserInfo"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    post:
      operationId: postUserInfo
      tags: [Sessions]
      summary: The same as GET
      security: [{accessToken: []}, {dpopToken: []}]
      responses:
        "200": {$ref: "#/components/responses/UserInfo"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me:
    get:
      operationId: getMe
      tags: [Account]
      summary: The caller's user
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      responses:
        "200":
          description: The user
          content:
            application/json:
              schema:
                type: object
                required: [id, username, email, email_verified, phone, attributes, upstream, identities, created_at, entities]
                properties:
                  id: {type: string}
                  username: {type: [string, "null"]}
                  email: {type: [string, "null"]}
                  email_verified: {type: boolean}
                  phone: {type: [string, "null"]}
                  attributes: {type: object, additionalProperties: {type: string}}
                  upstream: {type: [string, "null"], description: The provider that signed the caller in}
                  identities: {$ref: "#/components/schemas/Identities"}
                  created_at: {type: integer}
                  entities:
                    type: object
                    description: Who the user is at each integration
                    additionalProperties:
                      type: object
                      required: [subject, entity_id]
                      properties: {subject: {type: string}, entity_id: {type: [string, "null"]}}
              example:
                id: 5f0c1c1e-7d0b-4a53-9d56-0c2f4b7e8a11
                username: ann
                email: ann@example.com
                email_verified: true
                phone: null
                attributes: {enterprise_id: E-1042}
                upstream: null
                identities: []
                created_at: 1790000000
                entities: {ims: {subject: E-1042, entity_id: null}}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteMe
      tags: [Account]
      summary: Delete the caller's user
      description: Needs a recent, strong sign-in.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/identities:
    post:
      operationId: addIdentity
      tags: [Account]
      summary: Let another provider sign the caller in too
      description: |
        For an upstream user, under a client with `allow_linking`. The caller and `subject_token` must both show
        a sign-in from the last 10 minutes, at providers of the same client. A fault in `subject_token` is a 400.
        It is 409 `conflict` if the identity has another user, or the caller has another at that provider. A
        repeat changes nothing.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [subject_token]
              properties:
                subject_token: {type: string, minLength: 1, maxLength: 32768, description: The other provider's token}
            example: {subject_token: eyJ...}
      responses:
        "200":
          description: The identities that the user now has
          content:
            application/json:
              schema:
                type: object
                required: [identities]
                properties:
                  identities: {$ref: "#/components/schemas/Identities"}
              example: {identities: [{upstream: google, subject: "1081234"}, {upstream: apple, subject: 000417.a1b2}]}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/identities/{upstream}:
    delete:
      operationId: removeIdentity
      tags: [Account]
      summary: Remove the caller's identity at a provider, and end its sessions
      description: Needs a recent sign-in. It is 409 `last_method` for the only one.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      parameters:
        - {name: upstream, in: path, required: true, schema: {type: string}, example: apple}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/devices:
    get:
      operationId: listDevices
      tags: [Account]
      summary: The caller's devices
      description: |
        A device's activity is its last sign-in or renewal. Minting writes nothing, so a device that only sends
        upstream tokens counts from its first request.
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      responses:
        "200":
          description: The devices, oldest first
          content:
            application/json:
              schema:
                type: object
                required: [devices]
                properties:
                  devices:
                    type: array
                    items:
                      type: object
                      required: [uupid, device_id, make, os_type, os_version, locale, created_at, signed_in_at, current]
                      properties:
                        uupid: {$ref: "#/components/schemas/Uupid"}
                        device_id: {type: string}
                        make: {type: [string, "null"]}
                        os_type: {type: [string, "null"]}
                        os_version: {type: [string, "null"]}
                        locale: {type: [string, "null"]}
                        created_at: {type: integer}
                        signed_in_at: {type: integer}
                        current: {type: boolean}
              example:
                devices:
                  - {uupid: "1", device_id: phone-1, make: Pixel 8, os_type: android, os_version: "15", locale: null,
                     created_at: 1790000000, signed_in_at: 1790000000, current: true}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/devices/{uupid}:
    delete:
      operationId: removeDevice
      tags: [Account]
      summary: Remove a device, and end its sessions
      security: [{accessToken: []}, {dpopToken: []}, {upstreamToken: []}]
      parameters:
        - {name: uupid, in: path, required: true, schema: {$ref: "#/components/schemas/Uupid"}, example: "1"}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/signup:
    post:
      operationId: beginSignUp
      tags: [Account]
      summary: Email a code with which to sign up
      description: |
        The client needs `allow_signup`. Nothing is reserved until the code comes back. An address that already
        has an account gets the same reply, and an email that says so. The part before the `@` must be ASCII,
        because SES rejects any other.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client_id, email]
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                email: {$ref: "#/components/schemas/Label", format: email}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example: {client_id: mobile, email: ann@example.com}
      responses:
        "200": {$ref: "#/components/responses/CodeSent"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/signup/confirm:
    post:
      operationId: confirmSignUp
      tags: [Account]
      summary: Create the user
      description: |
        The username defaults to the address, and may hold `@` only if it is that address. `password` is required
        unless the client allows `OTP` or `MAGICLINK`. With an `authRequestKey`, the code and the password also
        finish that sign-in, if its client takes emailed codes or links.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token, code]
              properties:
                token: {$ref: "#/components/schemas/Text"}
                code: {$ref: "#/components/schemas/Text"}
                username: {$ref: "#/components/schemas/Label", description: The email by default}
                password: {$ref: "#/components/schemas/NewPassword"}
                authRequestKey: {$ref: "#/components/schemas/Text"}
            example: {token: mge...., code: "482913", username: ann, password: marmalade on the third stair}
      responses:
        "200":
          description: The user
          content:
            application/json:
              schema:
                type: object
                required: [id, username, email]
                properties:
                  id: {type: string}
                  username: {type: string}
                  email: {type: string}
                  token: {type: string, description: "The session JWT, if the sign-in was finished. Otherwise sign in as usual"}
              example: {id: 5f0c1c1e-7d0b-4a53-9d56-0c2f4b7e8a11, username: ann, email: ann@example.com}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/password-reset:
    post:
      operationId: beginPasswordReset
      tags: [Account]
      summary: Email a code with which to reset a password
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [client_id, username]
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                username: {$ref: "#/components/schemas/Text", description: Or an email}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example: {client_id: mobile, username: ann}
      responses:
        "200": {$ref: "#/components/responses/CodeSent"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/password-reset/confirm:
    post:
      operationId: confirmPasswordReset
      tags: [Account]
      summary: Set the password, and end every session
      description: |
        This does not sign the user in, and it keeps their factors. Afterwards, email does not count as their
        second factor until they change the password in a two-factor session or an operator sets it. If that
        would leave them no way in under the client, the reply is `last_method`.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token, code, password]
              properties:
                token: {$ref: "#/components/schemas/Text"}
                code: {$ref: "#/components/schemas/Text"}
                password: {$ref: "#/components/schemas/NewPassword"}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example: {token: mge...., code: "482913", password: seven herons crossed the weir}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/password:
    post:
      operationId: changePassword
      tags: [Account]
      summary: Change the password, and end every other session
      description: |
        Needs a recent, strong sign-in, and `current_password` if the user has one.
      security: [{accessToken: []}, {dpopToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [password]
              properties:
                current_password: {$ref: "#/components/schemas/Text", description: Required if there is one}
                password: {$ref: "#/components/schemas/NewPassword"}
            example: {current_password: marmalade on the third stair, password: seven herons crossed the weir}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/email:
    post:
      operationId: beginEmailChange
      tags: [Account]
      summary: Send a code to a new address
      description: |
        Needs a recent, strong sign-in. An address that has an account is told so and gets no code, and the
        reply is the same.
      security: [{accessToken: []}, {dpopToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [email]
              properties:
                email: {$ref: "#/components/schemas/Label"}
            example: {email: ann@new.example}
      responses:
        "200": {$ref: "#/components/responses/CodeSent"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/email/confirm:
    post:
      operationId: confirmEmailChange
      tags: [Account]
      summary: Change to that address, and end every other session
      description: |
        The old address is told of the change, and is freed. A username that was the old address becomes the new
        one. Vendor identities stay as they are. The new mailbox is worth no more than the sign-in that chose
        it, so ask for two factors first where the user has them.
      security: [{accessToken: []}, {dpopToken: []}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token, code]
              properties:
                token: {$ref: "#/components/schemas/Text"}
                code: {$ref: "#/components/schemas/Text"}
                second_token: {$ref: "#/components/schemas/Token", description: As when enrolling a factor}
            example: {token: mge...., code: "482913"}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /authorizejwt:
    post:
      operationId: beginSignIn
      tags: [Sign-in]
      summary: Begin a sign-in
      description: |
        If there is no body, the same fields are read from the query string, as Entrust's SDK sends them. The
        scope defaults to `openid`, which gives an ID token, and `offline_access` gives a refresh token. `nonce`
        comes back in the ID token. The sign-in must meet one of `acr_values` (`mfa`, `possession`, `knowledge`
        or `inherence`), and `acr` is the first one met. Every sign-in is fresh, so `max_age` bounds only the
        wait before the exchange, to no less than 60 seconds. With `dpop_jkt`, the exchange needs a proof from
        that key.

        The `authRequestKey` lasts 10 minutes, or after the sign-in as long as the session JWT, which is 5
        minutes. It can be exchanged once. It is bound to the client, the PKCE challenge, the first user to
        finish, and their session JWT.
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [client_id, code_challenge, code_challenge_method]
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                code_challenge: {$ref: "#/components/schemas/Sha256"}
                code_challenge_method: {const: S256}
                response_type: {const: code}
                scope: {$ref: "#/components/schemas/Scope", default: openid}
                audience: {$ref: "#/components/schemas/Audience"}
                nonce: {$ref: "#/components/schemas/Label"}
                max_age: {type: integer, minimum: 0}
                acr_values: {$ref: "#/components/schemas/Text", description: "Any of `mfa`, `possession`, `knowledge` and `inherence`"}
                dpop_jkt: {$ref: "#/components/schemas/Sha256"}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example:
              client_id: mobile
              scope: openid offline_access
              code_challenge: E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM
              code_challenge_method: S256
      responses:
        "200":
          description: What names this sign-in in its later steps
          content:
            application/json:
              schema:
                type: object
                required: [authRequestKey, applicationId]
                properties: {authRequestKey: {type: string}, applicationId: {type: string}}
              example: {authRequestKey: Zk3v..., applicationId: mobile}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /api/web/v2/authentication/users:
    post:
      operationId: listMethods
      tags: [Sign-in]
      summary: The methods that a name may sign in with
      description: |
        Every name seems to have an email and a code from support. Once this request has had the user's password,
        `availableSecondFactor` lists only what will work, as the password's reply does.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/SignInReference"]
              required: [authRequestKey, userId]
            example: {authRequestKey: Zk3v..., applicationId: mobile, userId: ann}
      responses:
        "200":
          description: The methods. An unknown name gets some too
          content:
            application/json:
              schema:
                type: object
                required: [authenticationTypes, availableSecondFactor, time]
                properties:
                  authenticationTypes: {$ref: "#/components/schemas/Methods"}
                  availableSecondFactor: {$ref: "#/components/schemas/Methods"}
                  time: {type: integer}
              example: {authenticationTypes: [PASSWORD_AND_SECONDFACTOR], availableSecondFactor: [TOKEN], time: 1790000000000}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /api/v1/authenticate/challenge/{method}:
    post:
      operationId: challenge
      tags: [Sign-in]
      summary: Ask for a challenge
      description: |
        A second factor's challenge needs the token that the password earned, here or as `authToken`. The
        challenge's token lasts 5 minutes, and is bound to its request, method and user.

        - `OTP` may send `otpDeliveryType`, and gets `otpdeliveryType`.
        - `FIDO` and `PASSKEY` may send `rpId`. They get `fidoChallenge`, whose `rpId` is the one to give the
          authenticator.
        - `GRID` gets `gridChallenge`, and `KBA` gets `kbaChallenge`.
        - `MAGICLINK` and the push methods may send `summary` and `transactionDetails`.
        - The push methods may send `pushMessageIdentifier` and `pushMutualChallengeEnabled`, which gets
          `pushMutualChallenge`. `FACE` also gets `faceChallenge`.
      security: [{}, {stepToken: []}]
      parameters: [$ref: "#/components/parameters/Method"]
      requestBody: {$ref: "#/components/requestBodies/Challenge"}
      responses:
        "200": {$ref: "#/components/responses/Progress"}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /api/web/v2/authentication/users/authenticate/{method}:
    post:
      operationId: challengeAsSdk
      tags: [Sign-in]
      summary: Ask for a challenge, on the SDK's path
      security: [{}, {stepToken: []}]
      parameters: [$ref: "#/components/parameters/Method"]
      requestBody: {$ref: "#/components/requestBodies/Challenge"}
      responses:
        "200": {$ref: "#/components/responses/Progress"}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /api/v1/authenticate/{method}:
    post:
      operationId: answer
      tags: [Sign-in]
      summary: Answer, poll or cancel a challenge
      description: |
        Send `response` for a password, a code or a card's cells in order. Send `fidoResponse` for a passkey,
        and `kbaChallenge` with each `answer` for questions. Send nothing to poll a link or a push, and
        `"cancel": true` to cancel any challenge.

        A wrong answer leaves the token usable for its remaining tries. An unknown or locked user also gets
        `invalid_user_response`, and `user_disabled` is told only after a right answer.
      security: [{stepToken: []}]
      parameters: [$ref: "#/components/parameters/Method"]
      requestBody: {$ref: "#/components/requestBodies/Answer"}
      responses:
        "200": {$ref: "#/components/responses/Progress"}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /api/web/v1/authentication/users/authenticate/{method}/complete:
    post:
      operationId: answerAsSdk
      tags: [Sign-in]
      summary: Answer, poll or cancel a challenge, on the SDK's path
      security: [{stepToken: []}]
      parameters: [$ref: "#/components/parameters/Method"]
      requestBody: {$ref: "#/components/requestBodies/Answer"}
      responses:
        "200": {$ref: "#/components/responses/Progress"}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /api/web/v1/authentication/logout:
    post:
      operationId: signOut
      tags: [Sign-in]
      summary: End the session that a sign-in began
      description: The token may have expired. One that names no session is no error.
      security: [{stepToken: []}, {accessToken: []}, {dpopToken: []}]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/SignInError"}
        5XX: {$ref: "#/components/responses/SignInError"}

  /v1/me/factors:
    get:
      operationId: listFactors
      tags: [Factors]
      summary: What the caller has enrolled
      security: [{accessToken: []}, {dpopToken: []}]
      responses:
        "200":
          description: The factors, the methods that are turned off, and the questions that KBA offers
          content:
            application/json:
              schema:
                type: object
                required: [factors, turned_off, questions]
                properties:
                  factors: {type: array, items: {$ref: "#/components/schemas/Factor"}}
                  turned_off: {$ref: "#/components/schemas/Methods"}
                  questions: {type: array, items: {type: string}}
              example:
                factors: [{method: TOKEN, id: totp, name: My phone, created_at: 1790000000, expires_at: null}]
                turned_off: [MAGICLINK]
                questions: ["What was your first pet called?"]
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/factors/{method}:
    parameters: [$ref: "#/components/parameters/Method"]
    post:
      operationId: enrol
      tags: [Factors]
      summary: Enrol a factor
      description: |
        Needs a recent, strong sign-in. The reply has the `factor`, or a `token` to confirm within 10 minutes.
        `name` and `rp_id` are optional. A new authenticator app, card or set of answers replaces the old one.

        - `TOKEN` gets `secret`, `uri` and `qr_code`. Confirm it with a `code`.
        - `FIDO` and `PASSKEY` share credentials. They get `options`, for `parseCreationOptionsFromJSON`.
          Confirm with `credential`, from its `toJSON()`.
        - `GRID` gets `rows`, `serial_number` and `challenge`. Confirm with those cells as `code`.
        - `KBA` sends three `answers`.
        - The push methods send `public_key`, a P-256 or RSA JWK. `FACE` also sends `"biometric": true`.
        - `OTP`, as a required second factor, sends `delivery`, and `phone` for SMS. Confirm with the `code`
          that arrives. Where no code could follow a password, this only sets the number, and `factor` is null.
        - `RECOVERY_CODE` gets ten `codes`, in the place of any earlier ones.
        - `OTP` or `MAGICLINK` with no fields turns that method on again.

        `second_token` goes in the request that gives `factor`. It must be as recent as the first token, with no
        `audience` and no other DPoP key.
      security: [{accessToken: []}, {dpopToken: []}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                name: {$ref: "#/components/schemas/Label"}
                delivery: {$ref: "#/components/schemas/Channel", description: OTP}
                phone: {$ref: "#/components/schemas/Text", description: OTP by SMS}
                rp_id: {$ref: "#/components/schemas/Text", description: FIDO and PASSKEY}
                public_key: {type: object, description: "The push methods: a P-256 or RSA JWK"}
                biometric: {type: boolean, description: Must be true for FACE}
                second_token: {type: string, maxLength: 10240, description: "The access token of another recent sign-in, so that the factor rests on both"}
                answers:
                  type: array
                  description: KBA takes three
                  maxItems: 10
                  items:
                    type: object
                    required: [question, answer]
                    properties:
                      question: {$ref: "#/components/schemas/Text"}
                      answer: {$ref: "#/components/schemas/Text"}
            example: {name: My phone}
      responses:
        "200":
          description: The factor, or a token with which to confirm it
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Enrolled"
                  - allOf: [$ref: "#/components/schemas/Unconfirmed"]
                    properties:
                      secret: {type: string, description: TOKEN}
                      qr_code: {type: string, description: "TOKEN: `uri` as an SVG picture, in a data URL"}
                      uri: {type: string, description: TOKEN}
                      options: {type: object, description: "FIDO and PASSKEY, for `parseCreationOptionsFromJSON`"}
                      serial_number: {type: string, description: GRID}
                      rows: {type: array, items: {type: array, items: {type: string}}, description: GRID}
                      challenge: {$ref: "#/components/schemas/Cells", description: GRID}
              example: {token: mge...., expires_in: 600, secret: JBSWY3DPEHPK3PXP, uri: "otpauth://totp/Acme:ann?secret=JBSWY3DPEHPK3PXP"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeMethod
      tags: [Factors]
      summary: Remove all of a method's factors, or turn OTP or MAGICLINK off
      security: [{accessToken: []}, {dpopToken: []}]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/factors/{method}/confirm:
    post:
      operationId: confirmEnrolment
      tags: [Factors]
      summary: Prove a new factor
      security: [{accessToken: []}, {dpopToken: []}]
      parameters: [$ref: "#/components/parameters/Method"]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [token]
              properties:
                token: {$ref: "#/components/schemas/Text"}
                code: {$ref: "#/components/schemas/Text", description: "TOKEN, OTP and GRID"}
                credential: {type: object, description: "FIDO and PASSKEY: the new credential's `toJSON()`"}
                second_token: {type: string, maxLength: 10240, description: "The access token of another recent sign-in, so that the factor rests on both"}
            example: {token: mge...., code: "482913"}
      responses:
        "200":
          description: The factor
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Enrolled"}
              example: {factor: {method: TOKEN, id: totp, name: My phone, created_at: 1790000000, expires_at: null}}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/me/factors/{method}/{id}:
    delete:
      operationId: removeFactor
      tags: [Factors]
      summary: Remove one factor
      description: |
        Needs a recent, strong sign-in. A removal that would leave the user no way in under their client gets
        `last_method`. `OTP/SMS` removes the phone number, enrolled or not, so that a lost phone gets no more
        codes.
      security: [{accessToken: []}, {dpopToken: []}]
      parameters:
        - $ref: "#/components/parameters/Method"
        - {name: id, in: path, required: true, schema: {type: string, minLength: 1}, example: totp}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/signin/link:
    parameters:
      - {name: token, in: query, required: true, schema: {$ref: "#/components/schemas/Text"}, example: q8Jd....x2Lw...}
    get:
      operationId: openLink
      tags: [Approval]
      summary: The page that a magic link opens, which changes nothing
      description: |
        It shows which app asked, when and from where.
      parameters:
        - {name: ui_locales, in: query, schema: {$ref: "#/components/schemas/Locales"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}
    post:
      operationId: answerLink
      tags: [Approval]
      summary: That page's buttons
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                decision: {enum: [approve, deny], default: approve}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example: {decision: deny}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}

  /v1/push/pending:
    post:
      operationId: listPushes
      tags: [Approval]
      summary: The sign-ins that wait for this phone
      description: |
        Anyone can write `summary` and `details`, so show them as plain text.

        The `assertion` is a JWT that the phone's key signs with ES256 or RS256. Its header has `typ`
        `mintgate-device+jwt`, and the factor's `id` as `kid`. Its `sub` is the user's ID, its `aud` is the
        route's whole URL, and its `iat` is within 120 seconds of the server's time.
      requestBody: {$ref: "#/components/requestBodies/Assertion"}
      responses:
        "200":
          description: Anyone can write `summary` and `details`, so show them as plain text
          content:
            application/json:
              schema:
                type: object
                required: [requests]
                properties:
                  requests:
                    type: array
                    items:
                      type: object
                      required: [request, method, number_required, client_id, source_ip, asked_at, expires_at, summary, details]
                      properties:
                        request: {type: string}
                        method: {$ref: "#/components/schemas/Method"}
                        number_required: {type: boolean}
                        client_id: {type: string}
                        source_ip: {type: string}
                        asked_at: {type: integer}
                        expires_at: {type: integer}
                        summary: {type: [string, "null"]}
                        details: {$ref: "#/components/schemas/TransactionDetails"}
              example:
                requests:
                  - {request: q8Jd..., method: TOKENPUSH, number_required: true, client_id: mobile, source_ip: 203.0.113.7,
                     asked_at: 1790000000, expires_at: 1790000300, summary: null, details: []}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/push/answer:
    post:
      operationId: answerPush
      tags: [Approval]
      summary: Approve, deny or report a sign-in
      description: |
        The `assertion` is as for `/v1/push/pending`, and also has `request` and a `decision` of `approve`,
        `deny` or `report`. If `number_required` was true, it has the `number` that the user read from the other
        screen. A wrong number ends the whole sign-in, as `report` does.
      requestBody: {$ref: "#/components/requestBodies/Assertion"}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /authorize:
    get:
      operationId: authorize
      tags: [Hosted sign-in]
      summary: The sign-in page
      description: |
        The response has `state` and `iss`, and the ID token has `nonce`. `scope`, `audience`, `acr_values` and
        `dpop_jkt` are as for `/authorizejwt`, and `login_hint` fills in the name. `prompt=create` starts at
        sign-up, `prompt=enrol` adds a factor after the sign-in, and `prompt=none` always gives
        `login_required`. `max_age` is always met, and stops the page from offering a factor, which would delay
        the code. `response_mode` is `query`, or `web_message` for a popup.

        A code lasts two minutes and works once. If it is sent again with its verifier within ten minutes, the
        session that it began is ended. An error goes back to the app, unless `client_id`, `redirect_uri`,
        `response_mode` or `state` is at fault. Those errors are shown to the user.
      parameters:
        - {name: client_id, in: query, required: true, schema: {$ref: "#/components/schemas/Text"}}
        - {name: redirect_uri, in: query, required: true, schema: {$ref: "#/components/schemas/Text", description: "One of the client's `redirect_uris`"}}
        - {name: response_type, in: query, required: true, schema: {const: code}}
        - {name: code_challenge, in: query, required: true, schema: {$ref: "#/components/schemas/Sha256"}}
        - {name: code_challenge_method, in: query, required: true, schema: {const: S256}}
        - {name: response_mode, in: query, schema: {enum: [query, web_message], default: query}}
        - {name: state, in: query, schema: {type: string, maxLength: 6000}}
        - {name: nonce, in: query, schema: {$ref: "#/components/schemas/Label"}}
        - {name: scope, in: query, schema: {$ref: "#/components/schemas/Scope", default: openid}}
        - {name: audience, in: query, schema: {$ref: "#/components/schemas/Audience"}}
        - {name: resource, in: query, schema: {$ref: "#/components/schemas/Audience"}}
        - {name: login_hint, in: query, schema: {$ref: "#/components/schemas/Label"}}
        - {name: prompt, in: query, schema: {$ref: "#/components/schemas/Text", description: "`create`, `enrol` or `none`"}}
        - {name: max_age, in: query, schema: {type: integer, minimum: 0}}
        - {name: acr_values, in: query, schema: {$ref: "#/components/schemas/Text"}}
        - {name: dpop_jkt, in: query, schema: {$ref: "#/components/schemas/Sha256"}}
        - {name: ui_locales, in: query, schema: {$ref: "#/components/schemas/Locales"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "303": {$ref: "#/components/responses/BackToTheApp"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}
    post:
      operationId: authorizeByForm
      tags: [Hosted sign-in]
      summary: The same, as a form
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [client_id, redirect_uri, response_type, code_challenge, code_challenge_method]
              properties:
                client_id: {$ref: "#/components/schemas/Text"}
                redirect_uri: {$ref: "#/components/schemas/Text", description: "One of the client's `redirect_uris`"}
                response_type: {const: code}
                code_challenge: {$ref: "#/components/schemas/Sha256"}
                code_challenge_method: {const: S256}
                response_mode: {enum: [query, web_message], default: query}
                state: {type: string, maxLength: 6000}
                nonce: {$ref: "#/components/schemas/Label"}
                scope: {$ref: "#/components/schemas/Scope", default: openid}
                audience: {$ref: "#/components/schemas/Audience"}
                resource: {$ref: "#/components/schemas/Audience"}
                login_hint: {$ref: "#/components/schemas/Label"}
                prompt: {$ref: "#/components/schemas/Text", description: "`create`, `enrol` or `none`"}
                max_age: {type: integer, minimum: 0}
                acr_values: {$ref: "#/components/schemas/Text"}
                dpop_jkt: {$ref: "#/components/schemas/Sha256"}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example:
              client_id: mobile
              redirect_uri: "com.example.app:/callback"
              response_type: code
              code_challenge: E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM
              code_challenge_method: S256
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "303": {$ref: "#/components/responses/BackToTheApp"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}

  /authorize/session:
    post:
      operationId: openPageSession
      tags: [Hosted sign-in]
      summary: For the page alone, a short session in which to enrol a factor
      requestBody: {$ref: "#/components/requestBodies/PageSignIn"}
      responses:
        "200":
          description: It ends when the page finishes, or ten minutes after the sign-in
          content:
            application/json:
              schema:
                type: object
                required: [access_token, expires_in]
                properties: {access_token: {type: string}, expires_in: {type: integer}}
              example: {access_token: eyJ..., expires_in: 600}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /authorize/finish:
    post:
      operationId: finishAtPage
      tags: [Hosted sign-in]
      summary: For the page alone, the response that it takes to the app
      requestBody: {$ref: "#/components/requestBodies/PageSignIn"}
      responses:
        "200":
          description: A `location` to go to, or a `message` to post to `origin`
          content:
            application/json:
              schema:
                type: object
                properties: {location: {type: [string, "null"]}, origin: {type: [string, "null"]}, message: {type: [object, "null"]}}
              example: {location: "com.example.app:/callback?code=Zk3v...&iss=https%3A%2F%2Ftokens.example.com", origin: null, message: null}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /logout:
    get:
      operationId: endSession
      tags: [Hosted sign-in]
      summary: End the session that an ID token names
      description: |
        The ID token may have expired, and without one nothing is ended. The browser then goes to
        `post_logout_redirect_uri`, with `state`, if the client lists it.
      parameters:
        - {name: id_token_hint, in: query, schema: {type: string, maxLength: 10240}}
        - {name: client_id, in: query, schema: {$ref: "#/components/schemas/Text"}}
        - {name: post_logout_redirect_uri, in: query, schema: {$ref: "#/components/schemas/Text", description: "One of the client's `post_logout_redirect_uris`"}}
        - {name: state, in: query, schema: {type: string, maxLength: 6000}}
        - {name: ui_locales, in: query, schema: {$ref: "#/components/schemas/Locales"}}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "303": {$ref: "#/components/responses/BackToTheApp"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}
    post:
      operationId: endSessionByForm
      tags: [Hosted sign-in]
      summary: The same, as a form
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                id_token_hint: {type: string, maxLength: 10240}
                client_id: {$ref: "#/components/schemas/Text"}
                post_logout_redirect_uri: {$ref: "#/components/schemas/Text", description: "One of the client's `post_logout_redirect_uris`"}
                state: {type: string, maxLength: 6000}
                ui_locales: {$ref: "#/components/schemas/Locales"}
            example: {id_token_hint: eyJ..., post_logout_redirect_uri: "com.example.app:/signed-out"}
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "303": {$ref: "#/components/responses/BackToTheApp"}
        4XX: {$ref: "#/components/responses/ErrorPage"}
        5XX: {$ref: "#/components/responses/ErrorPage"}

  /v2/credentials/login:
    post:
      operationId: rezolveLogin
      tags: [Rezolve's sample apps]
      summary: Trade a password for a Rezolve login token
      description: |
        This is for Rezolve's sample apps, and a real app should use the usual sign-in. It obeys the client's
        rules and the lockout. It has no second step, so it refuses anyone who needs one.

        Versions of the iOS sample differ on `id`. If yours declares a `String`, change it to `Int`. The token
        has no `Bearer` prefix, because the Android sample hands it straight to the SDK.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [username, password, deviceId]
              properties:
                username: {$ref: "#/components/schemas/Text"}
                password: {$ref: "#/components/schemas/Text"}
                deviceId: {$ref: "#/components/schemas/DeviceId"}
            example: {username: ann, password: marmalade on the third stair, deviceId: phone-1}
      responses:
        "200":
          description: The user
          headers:
            Authorization: {required: true, description: "The login token, without `Bearer`", schema: {type: string}}
          content:
            application/json:
              schema:
                type: object
                required: [id, username, email, sdkEntity, sdkPartner]
                properties:
                  id: {type: integer, description: "The start of the user's ID, as a number"}
                  username: {type: string, description: "The email, if there is no username"}
                  email: {type: string, description: Empty if there is none}
                  sdkEntity: {type: string}
                  sdkPartner: {type: string}
              example: {id: 12706331582114, username: ann, email: ann@example.com, sdkEntity: 9310c880695c, sdkPartner: "317"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v2/credentials/ping:
    get:
      operationId: rezolvePing
      tags: [Rezolve's sample apps]
      summary: Get a fresh Rezolve login token
      description: |
        While the session lives, this takes the token that login gave, which the Android sample always sends. It
        also takes the last 32 that it has taken or given, because Rezolve's guide sends the newest. Any of them
        signs out at `/v1/logout`.

        Rezolve sees these tokens too. They earn only more Rezolve tokens for the same user and device, which
        Rezolve could sign anyway.
      security: [{rezolveLoginToken: []}]
      responses:
        "200":
          description: The token
          content:
            application/json:
              schema: {type: object, required: [accessToken], properties: {accessToken: {type: string}}}
              example: {accessToken: eyJ...}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /.well-known/openid-configuration:
    get:
      operationId: discover
      tags: [Public]
      summary: Discovery
      parameters: [$ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200": {$ref: "#/components/responses/Discovery"}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /.well-known/oauth-authorization-server:
    get:
      operationId: discoverOauth
      tags: [Public]
      summary: The same, at RFC 8414's address
      parameters: [$ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200": {$ref: "#/components/responses/Discovery"}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /.well-known/assetlinks.json:
    get:
      operationId: listAndroidApps
      tags: [Public]
      summary: The Android apps that may use this domain's passkeys
      parameters: [$ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200":
          description: A statement for each of the clients' `android_packages`
          content:
            application/json:
              schema: {type: array, items: {type: object, required: [relation, target]}}
              example:
                - relation: [delegate_permission/common.get_login_creds]
                  target: {namespace: android_app, package_name: com.example.app, sha256_cert_fingerprints: ["14:6D:E9..."]}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /.well-known/apple-app-site-association:
    get:
      operationId: listAppleApps
      tags: [Public]
      summary: The Apple apps that may use this domain's passkeys
      parameters: [$ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200":
          description: The clients' `apple_app_ids`
          content:
            application/json:
              schema: {type: object, required: [webcredentials]}
              example: {webcredentials: {apps: [ABCDE12345.com.example.app]}}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /.well-known/jwks.json:
    get:
      operationId: getMainKeys
      tags: [Public]
      summary: The `main` ring's keys
      parameters: [$ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/keys/{integration}/jwks.json:
    get:
      operationId: getIntegrationKeys
      tags: [Public]
      summary: The keys of an integration's ring
      parameters: [$ref: "#/components/parameters/Integration", $ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200": {$ref: "#/components/responses/Keys"}
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /v1/keys/{integration}/public.pem:
    get:
      operationId: getActiveKey
      tags: [Public]
      summary: An integration's active key
      parameters: [$ref: "#/components/parameters/Integration", $ref: "#/components/parameters/IfNoneMatch"]
      responses:
        "200":
          description: The key
          headers:
            ETag: {$ref: "#/components/headers/ETag"}
          content:
            application/x-pem-file:
              schema: {type: string, pattern: "^-----BEGIN PUBLIC KEY-----"}
              example: "-----BEGIN PUBLIC KEY-----\nMIIB...\n-----END PUBLIC KEY-----\n"
        "304": {$ref: "#/components/responses/NotModified"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /{path}:
    options:
      operationId: preflight
      tags: [Public]
      summary: The CORS preflight, for any path
      parameters:
        - {name: path, in: path, required: true, schema: {type: string, minLength: 1}, example: token}
        - {name: Origin, in: header, schema: {type: string}, example: "https://app.example.com"}
      responses:
        "204":
          description: It allows the origin only if a client lists it
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/users:
    get:
      operationId: findUsers
      tags: [Backend]
      summary: Find a user
      security: [awsIam: []]
      description: |
        Give `upstream` and `subject`, `integration` and `subject`, or `name`. `name` does not find a username
        that its holder picked, or an upstream user's email.
      parameters:
        - {name: upstream, in: query, schema: {$ref: "#/components/schemas/Text"}}
        - {name: integration, in: query, schema: {$ref: "#/components/schemas/Text"}}
        - {name: subject, in: query, schema: {$ref: "#/components/schemas/Text"}}
        - {name: name, in: query, schema: {$ref: "#/components/schemas/Text"}, description: "An in-app user's verified email, or a username that an operator gave"}
      responses:
        "200":
          description: The user, if there is one
          content:
            application/json:
              schema:
                type: object
                required: [users]
                properties:
                  users: {type: array, items: {$ref: "#/components/schemas/User"}}
              example: {users: []}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    post:
      operationId: addUser
      tags: [Backend]
      summary: Add a user, or fill in what they lack
      security: [awsIam: []]
      description: |
        It needs a username, an email, or `upstream` and `subject`. A repeat gives the same user. It replaces
        nothing: a stored value that differs is 409 `conflict`, and so is an upstream user who was deleted. A
        name that may be someone else's is 409 `name_taken`. An unverified email finds nobody, not even on a repeat.
        A user who has no other name gets their phone as a username or, failing that, the unverified email.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf: [$ref: "#/components/schemas/Profile"]
              properties:
                upstream: {$ref: "#/components/schemas/Text"}
                subject: {$ref: "#/components/schemas/Text"}
            example: {upstream: demo, subject: alice, attributes: {enterprise_id: E-1042}}
      responses:
        "200": {$ref: "#/components/responses/User"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/users/{user}:
    parameters: [$ref: "#/components/parameters/User"]
    get:
      operationId: showUser
      tags: [Backend]
      summary: Show a user
      security: [awsIam: []]
      responses:
        "200": {$ref: "#/components/responses/User"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    patch:
      operationId: changeUser
      tags: [Backend]
      summary: Change a user
      security: [awsIam: []]
      description: |
        Here `null` removes the email, the phone or an attribute. All the changes are made, or none. A username
        or an email that you send back stays as it is, picked or unverified. To verify the email, send
        `email_verified`. Replacing or removing an in-app user's verified email signs them out everywhere. An email
        or a mapped attribute in a provider's next token replaces the one that you set.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Profile"}
            example: {disabled: true, attributes: {team: null}}
      responses:
        "200": {$ref: "#/components/responses/User"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteUser
      tags: [Backend]
      summary: Delete a user
      description: |
        A repeat within 10 minutes also gets 200, and a later one gets 404.
      security: [awsIam: []]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/users/{user}/signout:
    parameters: [$ref: "#/components/parameters/User"]
    post:
      operationId: signUserOut
      tags: [Backend]
      summary: End all of a user's sessions
      security: [awsIam: []]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/users/{user}/entities/{integration}:
    parameters: [$ref: "#/components/parameters/User", $ref: "#/components/parameters/Integration"]
    put:
      operationId: bindSubject
      tags: [Backend]
      summary: Bind the user's subject at a vendor, before their first token
      security: [awsIam: []]
      responses:
        "200":
          description: Who the user is at that vendor
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Entity"}
              example: {subject: E-1042, entity_id: null}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/release:
    post:
      operationId: releaseSubject
      tags: [Backend]
      summary: Free a subject or entity ID that a deleted or rebound user left
      description: |
        Erase it at the vendor first, because its next holder gets whatever is there. It is 409 `subject_taken`
        while a user has it. A repeat within 10 minutes also gets 200, and a later one gets 404.
      security: [awsIam: []]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [integration, subject]
              properties:
                integration: {$ref: "#/components/schemas/Label"}
                subject: {$ref: "#/components/schemas/Text"}
            example: {integration: ims, subject: E-1042}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /admin/v1/introspect:
    post:
      operationId: introspect
      tags: [Backend]
      summary: Say whether an access token is good now (RFC 7662)
      description: |
        Check `aud` and `scope` yourself, and the DPoP proof if there is a `cnf`. Any token but a Mintgate
        access token is inactive. An outage is a 503.
      security: [awsIam: []]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [token]
              properties:
                token: {$ref: "#/components/schemas/Token"}
            example: {token: eyJ...}
      responses:
        "200":
          description: An active token comes with all its claims
          content:
            application/json:
              schema:
                type: object
                required: [active]
                additionalProperties: true
                properties:
                  active: {type: boolean}
                  token_type: {enum: [Bearer, DPoP]}
              example: {active: true, token_type: Bearer, sub: 5f0c1c1e-7d0b-4a53-9d56-0c2f4b7e8a11, client_id: mobile, scope: openid, exp: 1790003600}
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    awsIam:
      {type: apiKey, in: header, name: Authorization, description: "AWS Signature Version 4, for the service `execute-api`"}
    accessToken:
      {type: http, scheme: bearer, bearerFormat: JWT, description: A Mintgate access token whose audience is the issuer}
    dpopToken:
      {type: http, scheme: DPoP, description: "The same, bound to a key, with a proof in the `DPoP` header"}
    upstreamToken:
      {type: http, scheme: bearer, bearerFormat: JWT, description: An ID or access token from a configured provider}
    stepToken:
      {type: http, scheme: bearer, description: The `token` of the sign-in's last reply. `Bearer` may be left out}
    rezolveLoginToken:
      {type: apiKey, in: header, name: Authorization, description: A token that login or ping gave}

  parameters:
    User:
      {name: user, in: path, required: true, schema: {type: string, minLength: 1}, description: The user's ID}
    Integration:
      {name: integration, in: path, required: true, schema: {type: string, minLength: 1}, example: ims, description: Its name in the configuration}
    Method:
      {name: method, in: path, required: true, schema: {$ref: "#/components/schemas/Method"}, example: TOKEN}
    Proof:
      {name: DPoP, in: header, schema: {type: string}, description: "An RFC 9449 proof. It binds a new session, and a bound one needs it"}
    IfNoneMatch:
      {name: If-None-Match, in: header, schema: {type: string}}

  headers:
    ETag: {required: true, schema: {type: string}}
    RequestId: {schema: {type: string}, description: Finds the request's log lines}
    RetryAfter: {schema: {type: integer}, description: Seconds to wait}
    Challenge: {schema: {type: string}, description: "As in RFCs 6749, 6750, 9449 and 9470"}

  requestBodies:
    PageSignIn:
      required: true
      content:
        application/json:
          schema:
            type: object
            required: [authRequestKey, jwt]
            properties:
              authRequestKey: {$ref: "#/components/schemas/Text", description: From the page}
              jwt: {$ref: "#/components/schemas/Token", description: The session JWT}
          example: {authRequestKey: Zk3v..., jwt: eyJ...}
    Challenge:
      required: true
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Step"]
            properties:
              otpDeliveryType: {$ref: "#/components/schemas/Channel"}
              rpId: {$ref: "#/components/schemas/Text"}
              pushMutualChallengeEnabled: {type: boolean, description: Number matching}
              tokenPushMutualChallengeEnabled: {type: boolean, description: The same}
              pushMessageIdentifier: {$ref: "#/components/schemas/Label"}
              summary: {$ref: "#/components/schemas/Label"}
              transactionDetails: {$ref: "#/components/schemas/TransactionDetails"}
          examples:
            first: {value: {authRequestKey: Zk3v..., userId: ann}}
            second: {value: {authToken: mgc...., secondFactorAuthenticator: OTP, otpDeliveryType: SMS}}
    Answer:
      content:
        application/json:
          schema:
            allOf: [$ref: "#/components/schemas/Step"]
            properties:
              response: {$ref: "#/components/schemas/Text", description: "A password, a code or a card's cells"}
              cancel: {type: boolean}
              kbaChallenge:
                type: object
                properties:
                  userQuestions:
                    type: array
                    maxItems: 10
                    items:
                      type: object
                      required: [id]
                      properties:
                        id: {$ref: "#/components/schemas/Text"}
                        answer: {$ref: "#/components/schemas/Text"}
              fidoResponse:
                type: object
                description: Each in base64 or base64url
                required: [credentialId, authenticatorData, clientDataJSON, signature]
                properties:
                  credentialId: {$ref: "#/components/schemas/Token"}
                  authenticatorData: {$ref: "#/components/schemas/Token"}
                  clientDataJSON: {$ref: "#/components/schemas/Token"}
                  signature: {$ref: "#/components/schemas/Token"}
                  userHandle: {$ref: "#/components/schemas/Label"}
          examples:
            answer: {value: {response: "482913"}}
            poll: {value: {}}
            cancel: {value: {cancel: true}}
    Assertion:
      required: true
      content:
        application/json:
          schema:
            type: object
            required: [assertion]
            properties:
              assertion: {$ref: "#/components/schemas/Token", description: "A JWT by the phone's key, as `/v1/push/pending` describes"}
          example: {assertion: eyJ...}

  responses:
    Done:
      description: Done
      content:
        application/json:
          schema: {type: object, properties: {}}
          example: {}
    User:
      description: The user, as `mintgate users show --json` prints them
      content:
        application/json:
          schema: {$ref: "#/components/schemas/User"}
          example: {id: 5f0c1c1e-7d0b-4a53-9d56-0c2f4b7e8a11, upstream: demo, upstream_subject: alice, disabled: false, entities: {}}
    CodeSent:
      description: The same whether or not the name is known
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Unconfirmed"}
          example: {token: mge...., expires_in: 600}
    UserInfo:
      description: "`sub`, and what the `profile`, `email` and `phone` scopes release"
      content:
        application/json:
          schema:
            type: object
            required: [sub]
            properties:
              sub: {type: string}
              preferred_username: {type: string}
              email: {type: string}
              email_verified: {type: boolean}
              phone_number: {type: string}
              phone_number_verified: {type: boolean}
          example: {sub: 5f0c1c1e-7d0b-4a53-9d56-0c2f4b7e8a11, email: ann@example.com, email_verified: true}
    Progress:
      description: Use `token` in the next step. Once the sign-in is complete it is the session JWT, for `/token`
      content:
        application/json:
          schema:
            type: object
            required: [authenticationCompleted, token, time, expires]
            properties:
              authenticationCompleted: {type: boolean}
              token: {type: string}
              time: {type: integer}
              expires: {type: integer}
              status: {enum: [NO_RESPONSE, CONFIRM, CANCEL, CONCERN], description: After a poll or a cancellation}
              availableSecondFactor: {$ref: "#/components/schemas/Methods"}
              otpdeliveryType: {$ref: "#/components/schemas/Channel"}
              pushMutualChallenge: {type: string, description: The number to show}
              faceChallenge: {type: object, properties: {device: {const: MOBILE}}}
              fidoChallenge:
                type: object
                required: [challenge, allowCredentials]
                properties:
                  challenge: {type: string}
                  rpId: {type: string}
                  allowCredentials: {type: array, items: {type: string}}
                  timeout: {type: integer, description: Seconds}
                  timeoutMillis: {type: integer}
              gridChallenge:
                type: object
                required: [challenge]
                properties:
                  challenge: {$ref: "#/components/schemas/Cells"}
                  numCharsPerCell: {type: integer}
                  cellAlphabets: {type: string}
                  gridInfo: {type: array, items: {type: object, properties: {serialNumber: {type: string}}}}
              kbaChallenge:
                type: object
                required: [id, userQuestions]
                properties:
                  id: {type: string}
                  userQuestions:
                    type: array
                    items: {type: object, required: [id, question], properties: {id: {type: string}, question: {type: string}}}
          examples:
            challenged:
              value: {authenticationCompleted: false, token: mgc...., time: 1790000000000, expires: 1790000300000, otpdeliveryType: EMAIL}
            complete:
              value: {authenticationCompleted: true, token: eyJ..., time: 1790000020000, expires: 1790000320000}
    Keys:
      description: A JWKS
      headers:
        ETag: {$ref: "#/components/headers/ETag"}
      content:
        application/json:
          schema:
            type: object
            required: [keys]
            properties:
              keys:
                type: array
                items:
                  type: object
                  required: [kty, use, alg, kid]
                  oneOf: [required: ["n", e], required: [crv, x, "y"]]
                  properties:
                    kty: {enum: [RSA, EC]}
                    use: {const: sig}
                    alg: {enum: [RS256, ES256]}
                    kid: {type: string}
                    "n": {type: string}
                    e: {type: string}
                    crv: {const: P-256}
                    x: {type: string}
                    "y": {type: string}
          example: {keys: [{kty: RSA, use: sig, alg: RS256, kid: NzbL..., "n": 0vx7..., e: AQAB}]}
    Discovery:
      description: What this stage can do, in RFC 8414's terms
      headers:
        ETag: {$ref: "#/components/headers/ETag"}
      content:
        application/json:
          schema:
            type: object
            required: [issuer, jwks_uri, authorization_endpoint, token_endpoint, revocation_endpoint, userinfo_endpoint, grant_types_supported, claims_supported]
            properties:
              issuer: {type: string}
              jwks_uri: {type: string}
              authorization_endpoint: {type: string}
              end_session_endpoint: {type: string}
              token_endpoint: {type: string}
              revocation_endpoint: {type: string}
              userinfo_endpoint: {type: string}
              claims_supported: {type: array, items: {type: string}, description: Every claim that an ID token or /userinfo can hold}
            patternProperties:
              _supported$: {type: [array, boolean], items: {type: string}}
          example:
            issuer: https://tokens.example.com
            jwks_uri: https://tokens.example.com/.well-known/jwks.json
            authorization_endpoint: https://tokens.example.com/authorize
            token_endpoint: https://tokens.example.com/token
            revocation_endpoint: https://tokens.example.com/revoke
            userinfo_endpoint: https://tokens.example.com/userinfo
            grant_types_supported: [authorization_code, refresh_token, jwt_idaas]
            claims_supported: [iss, sub, aud, email]
    BackToTheApp:
      description: To a listed address. From /authorize it carries `error`, `error_description`, `state` and `iss`
      headers:
        Location: {required: true, schema: {type: string}}
    NotModified:
      description: The `ETag` still holds
    Page:
      description: A page for a person
      content:
        text/html: {schema: {type: string}, example: <!doctype html>...}
    ErrorPage:
      description: A page that says why, unless the request never reached the route
      content:
        text/html: {schema: {type: string}, example: <!doctype html>...}
        application/json:
          schema: {oneOf: [$ref: "#/components/schemas/Error", $ref: "#/components/schemas/GatewayError"]}
          example: {message: Too Many Requests}
    Error:
      description: A refusal, or an outage
      headers:
        X-Request-Id: {$ref: "#/components/headers/RequestId"}
        Retry-After: {$ref: "#/components/headers/RetryAfter"}
        WWW-Authenticate: {$ref: "#/components/headers/Challenge"}
      content:
        application/json:
          schema: {oneOf: [$ref: "#/components/schemas/Error", $ref: "#/components/schemas/GatewayError"]}
          example: {error: token_expired, error_description: The token has expired.}
    SignInError:
      description: The same codes, in Entrust's shape
      headers:
        X-Request-Id: {$ref: "#/components/headers/RequestId"}
        Retry-After: {$ref: "#/components/headers/RetryAfter"}
      content:
        application/json:
          schema:
            oneOf:
              - type: object
                required: [errorCode, errorMessage]
                properties: {errorCode: {type: string}, errorMessage: {type: string}}
              - $ref: "#/components/schemas/GatewayError"
          example: {errorCode: invalid_request, errorMessage: userId is required.}

  schemas:
    Text: {type: string, maxLength: 1024}
    Label: {type: string, maxLength: 256}
    Token: {type: string, minLength: 1, maxLength: 10240}
    NewPassword: {type: string, maxLength: 256, format: password, description: At least the stage's `password_min_length`}
    DeviceId: {type: string, minLength: 1, maxLength: 256, description: Printable characters that the app chose and keeps}
    Uupid: {type: string, pattern: "^[0-9]+$", description: A device's number}
    Sha256: {type: string, pattern: "^[A-Za-z0-9_-]{43}$", description: In unpadded base64url}
    Scope: {$ref: "#/components/schemas/Text", description: "Any of `openid profile email phone offline_access`"}
    Audience: {$ref: "#/components/schemas/Text", description: "One of the client's `audiences`; the issuer by default"}
    Locales: {$ref: "#/components/schemas/Text", description: "Languages for pages and messages, such as `de-CH fr`. Accept-Language comes after them"}
    Channel: {enum: [EMAIL, SMS]}
    Method:
      enum: [PASSWORD, PASSWORD_AND_SECONDFACTOR, OTP, MAGICLINK, TOKEN, TEMP_ACCESS_CODE, FIDO, PASSKEY, GRID, KBA,
             TOKENPUSH, SMARTCREDENTIALPUSH, FACE, RECOVERY_CODE]
    Methods: {type: array, items: {$ref: "#/components/schemas/Method"}}
    Cells:
      type: array
      items: {type: object, required: [row, column], properties: {row: {type: integer}, column: {type: integer}}}
    TransactionDetails:
      type: array
      maxItems: 25
      items:
        type: object
        properties:
          detail: {$ref: "#/components/schemas/Label"}
          value: {$ref: "#/components/schemas/Label"}
          usage: {type: array, items: {type: string}, description: "If given without `TVS`, the detail is not shown"}
    Entity:
      type: object
      required: [subject, entity_id]
      properties: {subject: {type: string}, entity_id: {type: [string, "null"]}}
    Identities:
      type: array
      description: Who the user is at each provider that signs them in
      items:
        type: object
        required: [upstream, subject]
        properties: {upstream: {type: string}, subject: {type: string}}
    Profile:
      type: object
      description: Other fields are ignored and logged, and a body with nothing but those is a 400
      properties:
        username: {$ref: "#/components/schemas/Label"}
        email: {type: [string, "null"], maxLength: 256}
        email_verified: {type: boolean, description: "If it is left out, a new email counts as verified"}
        phone: {type: [string, "null"], description: With + and the country code. Counts as verified}
        attributes: {type: object, additionalProperties: {type: [string, "null"]}}
        disabled: {type: boolean}
    User:
      type: object
      required: [id, disabled, entities]
      properties:
        id: {type: string}
        username: {type: [string, "null"]}
        username_chosen: {type: [boolean, "null"], description: Whether the holder picked it}
        email: {type: [string, "null"]}
        email_verified: {type: boolean}
        phone: {type: [string, "null"]}
        disabled: {type: boolean}
        upstream: {type: [string, "null"]}
        upstream_subject: {type: [string, "null"]}
        identities: {$ref: "#/components/schemas/Identities"}
        created_at: {type: integer}
        attributes: {type: object, additionalProperties: {type: string}}
        entities: {type: object, additionalProperties: {$ref: "#/components/schemas/Entity"}}
        factors: {type: array, items: {type: string}}
        locked_until: {type: [integer, "null"]}
        sessions: {type: integer}
        devices: {type: array, items: {type: object, additionalProperties: {type: string}}}
    DeviceReport:
      type: object
      properties:
        device_id: {$ref: "#/components/schemas/DeviceId"}
        make: {$ref: "#/components/schemas/Label"}
        os_type: {$ref: "#/components/schemas/Label"}
        os_version: {$ref: "#/components/schemas/Label"}
        locale: {$ref: "#/components/schemas/Label"}
    Terms:
      allOf: [$ref: "#/components/schemas/DeviceReport"]
      required: [client_id]
      properties:
        client_id: {$ref: "#/components/schemas/Text"}
        scope: {$ref: "#/components/schemas/Scope"}
        audience: {$ref: "#/components/schemas/Audience"}
        resource: {$ref: "#/components/schemas/Text", description: Another name for `audience`}
    Refresh:
      description: It may narrow the session's scope, and not change its audience
      allOf: [$ref: "#/components/schemas/Terms"]
      required: [refresh_token]
      properties:
        refresh_token: {$ref: "#/components/schemas/Token"}
    RefreshGrant:
      allOf: [$ref: "#/components/schemas/Refresh"]
      required: [grant_type]
      properties:
        grant_type: {const: refresh_token}
    ExchangeGrant:
      description: RFC 8693, for an upstream token
      allOf: [$ref: "#/components/schemas/Terms"]
      required: [grant_type, subject_token]
      properties:
        grant_type: {const: "urn:ietf:params:oauth:grant-type:token-exchange"}
        subject_token: {type: string, minLength: 1, maxLength: 32768}
        nonce: {type: string, maxLength: 256, description: "If sent, the token's `nonce` must be this, or its SHA-256 in hex"}
        subject_token_type:
          enum:
            - urn:ietf:params:oauth:token-type:access_token
            - urn:ietf:params:oauth:token-type:id_token
            - urn:ietf:params:oauth:token-type:jwt
    SignInGrant:
      description: For a finished in-app sign-in
      allOf: [$ref: "#/components/schemas/DeviceReport"]
      required: [grant_type, client_id, code, code_verifier, jwt]
      properties:
        grant_type: {const: jwt_idaas}
        client_id: {$ref: "#/components/schemas/Text"}
        code: {$ref: "#/components/schemas/Text", description: The `authRequestKey`}
        code_verifier: {type: string, pattern: "^[A-Za-z0-9_.~-]{43,128}$"}
        jwt: {$ref: "#/components/schemas/Token", description: The session JWT}
    CodeGrant:
      description: For a code from the hosted page. An audience, if it is sent, must be the one that /authorize was given
      allOf: [$ref: "#/components/schemas/DeviceReport"]
      required: [grant_type, client_id, code, code_verifier, redirect_uri]
      properties:
        grant_type: {const: authorization_code}
        client_id: {$ref: "#/components/schemas/Text"}
        code: {$ref: "#/components/schemas/Text"}
        code_verifier: {type: string, pattern: "^[A-Za-z0-9_.~-]{43,128}$"}
        redirect_uri: {$ref: "#/components/schemas/Text"}
        audience: {$ref: "#/components/schemas/Audience"}
        resource: {$ref: "#/components/schemas/Audience"}
    SignInReference:
      type: object
      properties:
        authRequestKey: {$ref: "#/components/schemas/Text", description: Required until there is a token}
        applicationId: {$ref: "#/components/schemas/Text"}
        userId: {$ref: "#/components/schemas/Text", description: A username or an email. PASSKEY needs none}
    Step:
      allOf: [$ref: "#/components/schemas/SignInReference"]
      properties:
        secondFactorAuthenticator: {$ref: "#/components/schemas/Method"}
        authToken: {$ref: "#/components/schemas/Text", description: In place of the Authorization header}
    SessionTokens:
      type: object
      required: [access_token, token_type, expires_in, scope]
      properties:
        access_token: {type: string}
        token_type: {enum: [Bearer, DPoP]}
        expires_in: {type: integer}
        scope: {type: string}
        refresh_token: {type: string, description: It replaces the one that was sent}
        id_token: {type: string, description: Only after an in-app sign-in}
    Values:
      type: object
      description: By name, the values that the integration declares with `from = "app"`
      additionalProperties: true
    ValuesByIntegration:
      type: object
      description: Only for names that are in `integrations`
      additionalProperties: {$ref: "#/components/schemas/Values"}
    VendorToken:
      type: object
      required: [token, subject, expires_in, expires_at]
      properties:
        token: {type: string}
        subject: {type: string, description: Who the user is to this vendor}
        expires_in: {type: [integer, "null"], minimum: 0}
        expires_at: {type: [integer, "null"], description: "Null for an `hmac` integration, whose hash never expires"}
        entity_id: {type: string, description: Rezolve}
        partner_id: {type: string, description: Rezolve}
        device_id: {type: string, description: "BIMIP: the token's claim, which is an alias if another user named the app's first"}
        uupid: {$ref: "#/components/schemas/Uupid", description: BIMIP}
    VendorTokens:
      type: object
      description: By integration
      additionalProperties: {oneOf: [$ref: "#/components/schemas/VendorToken", $ref: "#/components/schemas/Error"]}
    Factor:
      type: object
      required: [method, id, name, created_at, expires_at]
      properties:
        method: {$ref: "#/components/schemas/Method"}
        id: {type: string}
        name: {type: [string, "null"]}
        created_at: {type: integer}
        expires_at: {type: [integer, "null"]}
        rests_on:
          type: array
          items: {enum: [mailbox, phone, password, key, card, codes, operator]}
          description: What would have been enough to create it. Empty if it counts in full
        remaining: {type: integer, description: "RECOVERY_CODE: how many are unused"}
    Enrolled:
      type: object
      required: [factor]
      properties:
        codes: {type: array, items: {type: string}, description: RECOVERY_CODE. They are shown only this once}
        factor:
          description: Null when OTP or MAGICLINK was only turned on again
          oneOf: [$ref: "#/components/schemas/Factor", {type: "null"}]
    Unconfirmed:
      type: object
      required: [token, expires_in]
      properties: {token: {type: string}, expires_in: {type: integer}}
    Error:
      type: object
      required: [error, error_description]
      properties:
        error: {type: string, description: Act on this}
        error_description: {type: string, description: It may change}
        acr_values: {type: string, description: "With `insufficient_user_authentication`, what to ask for"}
        max_age: {type: integer, description: The same}
        reason: {type: string, description: "With `not_permitted`, the short code that your hook gave"}
    GatewayError:
      type: object
      description: API Gateway's own, for a throttle or a function that failed to answer
      required: [message]
      properties: {message: {type: string}}
